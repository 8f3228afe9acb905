#pragma once

#include "analyzer/ue/arrivals.h"
#include "analyzer/ue/tallies.h"
#include "analyzer/ue/ue_registry.h"

namespace sigverdict {

/// What the parts of UE tracking share.
struct Tracking {
  Dissector& dissector;
  Tallies& tallies;
  UeRegistry registry;
  Arrivals arrivals;
  std::vector<Plmn> networks;  ///< Lately broadcast or reported: one of them enters the keys.

  void add_network(const Plmn& network) {
    if (std::ranges::count(networks, network) > 0) return;
    if (networks.size() == 3) networks.erase(networks.begin());
    networks.push_back(network);
  }
};

inline Unreadable cut_short(Strata hides) {
  return {hides, "cut short in the capture",
          "Capture whole packets: no snapshot length (tcpdump -s 0), and no lost fragments or segments."};
}

/// For a NAS or PDCP PDU that did not open. A report puts the reason after "a message is".
template <typename ProtectedPdu>
Unreadable unopened(Strata hides, ProtectedPdu pdu) {
  return {hides, (pdu.status == PduStatus::bad_mac ? "not trusted, because " : "") + pdu.reason, std::move(pdu.advice)};
}

inline Unreadable undecodable(Strata hides, bool crashed) {
  return {hides,
          crashed ? "not decoded, because Wireshark's dissector crashed or hung on it"
                  : "malformed, or of a release that this Wireshark does not know",
          "Look at the frame in Wireshark. If it is sound, use a newer libwireshark."};
}

}  // namespace sigverdict
