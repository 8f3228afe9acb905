#pragma once

#include "dissectors/security/security_types.h"
#include "dissectors/wireshark/library.h"
#include "model/layers.h"

// Why a message cannot be read. A report puts each reason after "a message is".
namespace sigverdict {

inline const KnownStrata& strata() {
  static const KnownStrata instance{vocabulary()};
  return instance;
}

inline Unreadable cut_short(Strata hides) {
  return {hides, "cut short in the capture",
          "Capture whole packets: no snapshot length (tcpdump -s 0), and no lost fragments or segments."};
}

/// For a NAS or PDCP PDU that did not open.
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

/// Whether a NAS message is flawless, and of a kind that goes this way.
inline bool is_sound(const Dissection& dissection, Direction direction) {
  return !dissection.layers.empty() && !dissection.layers.front().malformed &&
         dissection.direction.value_or(direction) == direction;
}

}  // namespace sigverdict
