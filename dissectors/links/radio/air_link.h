#pragma once

#include <deque>

#include "dissectors/dissection/requests.h"
#include "dissectors/links/radio/radio_bearers.h"
#include "dissectors/links/subscriber.h"
#include "model/boxed.h"

namespace sigverdict {

struct AirUnit;

/// One UE's radio connection on MAC or F1. Three parts of the links work on it, each at its own place in the capture,
/// so each keeps to its own members.
struct AirLink {
  explicit AirLink(Rat technology) : rat(technology), lane{RadioBearers(technology)} {}

  Rat rat;

  /// The router's, which is furthest ahead.
  struct Routing {
    std::uint64_t station = 0;
    std::uint64_t rnti = 0;
    std::uint32_t file = 0;
    IpAddress address;
    std::optional<std::int64_t> cu_id;
    Time last_active{};
    std::array<bool, 2> has_used_srb1{};  ///< By direction.
    RepeatFilter requests;
  } routing;

  struct Lane {
    RadioBearers bearers;
    bool trusted = false;  ///< It was seen from its start, or has carried sound NAS, so its RRC is not ciphertext.
    std::optional<Time> released_at;
    std::optional<std::uint64_t> next_rnti;  ///< Given in a handover command.
    /// When each bearer last carried a whole PDU, each way.
    boost::container::flat_map<std::pair<RadioBearers::BearerId, Direction>, Time> last_pdu;
    std::deque<AirUnit*> backlog;
  } lane;

  ConnectionPtr connection;  ///< The readers', which go in capture order.
};

using AirLinkPtr = std::shared_ptr<AirLink>;

/// Whether an RRC message ends its connection, and does not just suspend it.
inline bool releases_connection(const Layer& rrc) {
  return rrc.kind->name.ends_with("Release") && !rrc.fields["suspendConfig"] && !rrc.fields["resumeIdentity"];
}

/// What RLC and PDCP made of a unit.
struct AirItem {
  enum class Kind : std::uint8_t { rrc, ip, unreadable, ciphered_rrc, loss };
  Kind kind = Kind::rrc;
  RequestPtr rrc;
  Bytes ip;
  std::uint8_t drb = 0;  ///< For a packet, or a loss on a data bearer.
  Boxed<Unreadable> why;
  Boxed<Gap> loss;
};

/// A unit, with what the radio layers make of it. Without a link, it only keeps its place in the order.
struct AirUnit {
  Unit unit;
  AirLinkPtr link;
  AirLinkPtr former;         ///< The link that it re-establishes or resumes.
  bool is_data = false;      ///< It is on a data radio bearer.
  bool is_new_user = false;  ///< Its C-RNTI was released long ago, and is another UE's now.
  /// The links whose numbers it takes. The readers see when a connection is gone, so that must not depend on how far
  /// ahead of them the router is.
  std::vector<AirLinkPtr> displaced;
  std::vector<AirItem> items;
  RlcReceiver::Loose loose;

  // While its lane is at work on it.
  bool begun = false;
  bool done = false;
  RadioBearers::BearerId bearer;
  std::vector<Bytes> pdcp_pdus;  ///< Last first.
  bool awaits_rrc = false;       ///< The last item may reconfigure the bearers.
};

}  // namespace sigverdict
