#pragma once

#include <map>

#include "dissectors/transport/gsmtap.h"
#include "dissectors/transport/qualcomm_nr_log.h"

namespace sigverdict {

/// The records that SCAT, QCSuper and Rayhunter write of a phone, each with its SIM.
class PhoneLogs {
 public:
  explicit PhoneLogs(UnitSink& sink) : sink_(sink) {}

  /// Each takes the payload of a UDP datagram, and returns false if it is not in that format.
  bool add_gsmtap(ByteView packet, const Origin& carrier);
  bool add_qualcomm_nr(ByteView record, const Origin& carrier);

  SimSlot slot_of(const Origin& carrier);

 private:
  struct Log {
    Gsmtap gsmtap;
    QualcommNrLog nr;
  };

  Origin record_origin(const Origin& carrier);
  Log& log_of(const Origin& record);

  UnitSink& sink_;
  std::map<std::pair<std::uint32_t, SimSlot>, Log> logs_;     ///< By file and SIM.
  std::map<std::uint32_t, std::uint32_t> first_destination_;  ///< By file.
};

/// SCAT wraps the modem's SIP log in made-up headers. This takes them out of `origin`, and keeps their direction.
void mark_scat_sip_log(Origin& origin);

}  // namespace sigverdict
