#pragma once

#include <boost/container/flat_map.hpp>
#include <map>

#include "analyzer/facts/cells.h"
#include "analyzer/facts/sip_state.h"

namespace sigverdict {

/// What rules know of a UE as `ue.`: its cell, sessions, bearers and key set.
class UeFacts {
 public:
  struct Session {
    bool emergency = false;
    IpAddress ipv4;
    std::string dnn;
    Bytes interface_id;    ///< All that NAS tells of an IPv6 address.
    bool assumed = false;  ///< Its accept may be among what the capture lacks.
    IpAddress prefix;      ///< From the router advertisement.
  };

  explicit UeFacts(const FactNames& names) : names_(names) {}

  /// Notes where a message was sent. Call before snapshot(): this belongs to the message itself.
  void locate(const Message& message, Rat rat, std::optional<std::uint16_t> frequency, const Cells& cells);
  std::shared_ptr<const Fields> snapshot(const Cells& cells);
  /// Applies what a message changes.
  void apply(const Message& message);
  void set_imsi(const std::string& imsi);
  void set_ims_state(const ImsState& state);
  void note_user_data();
  /// The capture lacks NAS messages, which may have answered the requests that are open.
  void note_loss();
  void set_prefix(std::optional<std::int64_t> carrier, const IpAddress& receiver, const IpAddress& prefix);

  bool is_emergency(std::int64_t session) const {
    return sessions_.contains(session) && sessions_.at(session).emergency;
  }
  const std::map<std::int64_t, Session>& sessions() const { return sessions_; }
  std::optional<std::int64_t> session_of_bearer(std::int64_t bearer) const;
  std::optional<std::int64_t> session_of_drb(std::int64_t drb) const;
  bool is_deregistered() const { return deregistered_; }

 private:
  struct Drb {
    std::optional<std::int64_t> session;
    std::optional<std::int64_t> eps_bearer;
    std::optional<std::int64_t> channel;
    std::optional<bool> unacknowledged;
    std::vector<std::int64_t> flows;
  };

  struct Transaction {
    bool emergency = false;
    std::optional<std::int64_t> new_session;  ///< The PDU session that it asks for.
  };

  void choose_cell(std::optional<std::uint16_t> frequency, const Cells& cells);
  void apply_rrc(const Layer& rrc);
  void apply_mobility(const Layer& nas);
  void apply_session(const Layer& nas, const Message& message);
  void apply_session_status(std::int64_t octets);
  void start_afresh();
  void add_drbs(Fields& out) const;

  const FactNames& names_;
  std::string imsi_;
  std::optional<Rat> rat_;
  std::optional<std::int64_t> cell_;
  std::vector<std::int64_t> possible_cells_;
  std::optional<Time> last_on_radio_;
  std::optional<std::int64_t> ksi_;
  std::optional<std::int64_t> ciphering_;
  std::map<std::int64_t, Session> sessions_;
  bool all_sessions_known_ = false;
  std::map<std::int64_t, std::int64_t> dedicated_bearers_;  ///< To their default bearer.
  boost::container::flat_map<std::int64_t, Drb> drbs_;
  boost::container::flat_map<std::int64_t, Transaction> transactions_;  ///< By PTI.
  ImsState ims_;
  bool carried_data_ = false;
  bool deregistered_ = false;

  std::shared_ptr<const Fields> snapshot_;
  std::uint64_t cells_version_ = 0;
};

}  // namespace sigverdict
