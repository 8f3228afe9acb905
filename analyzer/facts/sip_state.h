#pragma once

#include <map>
#include <string>
#include <vector>

#include "analyzer/facts/fact_names.h"
#include "model/ip_address.h"

namespace sigverdict {

struct ImsState {
  /// In the order of `ue.call`.
  enum class Call : std::uint8_t { setting_up, active };

  std::optional<bool> registered;
  bool emergency_call = false;
  std::optional<Call> call;

  bool operator==(const ImsState&) const = default;
};

/// A UE's SIP dialogs and registrations: `dialog.` and `registration.` in rules.
class SipState {
 public:
  explicit SipState(const FactNames& names) : names_(names) {}

  /// Adds what was known before the message to its fields, then learns from it. `address` is the UE's.
  void process(Layer& sip, Direction direction, const IpAddress& address, bool on_emergency_session);

  ImsState summary() const;
  bool has_dialog(std::string_view call_id) const { return dialogs_.contains(call_id); }
  bool is_in_use() const { return !dialogs_.empty() || !registrations_.empty(); }

 private:
  struct Dialog {
    bool emergency = false;
    bool confirmed = false;
    std::string local_uri;
    std::string local_tag;
    std::string local_via;
    std::optional<std::int64_t> local_cseq;
    std::string remote_uri;
    std::string remote_tag;
    std::string remote_target;
    std::vector<std::string> route;
    std::optional<bool> secured;
  };
  struct Registration {
    IpAddress address;
    Fields attempt;    ///< The fields of `registration.` from the latest REGISTER.
    Fields challenge;  ///< Those from the latest 401.
    Fields complete;   ///< Under one `registration` group. Empty until a 200.
    bool emergency = false;
    bool ends = false;
    bool challenged = false;
  };
  using Dialogs = std::map<std::string, Dialog, std::less<>>;

  void describe(Fields& out, const Dialogs::value_type& entry) const;
  void open_dialog(const Fields& invite, Direction direction, bool on_emergency_session);
  void follow_dialog(Dialogs::iterator dialog, const Layer& sip, Direction direction);
  void follow_registration(const Layer& sip, const IpAddress& address);

  const FactNames& names_;
  Dialogs dialogs_;
  unsigned emergency_dialogs_ = 0;
  std::size_t confirmed_dialogs_ = 0;
  std::vector<Registration> registrations_;
  std::optional<bool> registered_;
};

}  // namespace sigverdict
