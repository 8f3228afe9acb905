#include "dissectors/transport/phone_logs.h"

#include "dissectors/transport/ports.h"

namespace sigverdict {
namespace {

std::uint32_t ipv4_number(const Endpoint& end) {
  return end.address.is_v6() ? 0 : ByteReader(end.address.bytes()).u32();
}

}  // namespace

// SCAT sends the second SIM's records to the address after the first's, which is 127.0.0.1 unless the user names one.
SimSlot PhoneLogs::slot_of(const Origin& carrier) {
  constexpr std::uint32_t loopback = 0x7f000001;
  const std::uint32_t destination = ipv4_number(carrier.destination);
  if (destination == loopback || destination == loopback + 1) return static_cast<SimSlot>(destination - loopback);
  const std::uint32_t first = first_destination_.try_emplace(carrier.frame.file, destination).first->second;
  return static_cast<SimSlot>(destination == first + 1 || destination + 1 == first ? 1 : 0);
}

// The addresses are those of the logging host, and say nothing of the UE.
Origin PhoneLogs::record_origin(const Origin& carrier) {
  return {.frame = carrier.frame, .time = carrier.time, .sim = slot_of(carrier), .cut_short = carrier.cut_short};
}

PhoneLogs::Log& PhoneLogs::log_of(const Origin& record) {
  const std::pair key(record.frame.file, *record.sim);
  const auto found = logs_.find(key);
  return found != logs_.end() ? found->second
                              : logs_.emplace(key, Log{Gsmtap(sink_), QualcommNrLog(sink_)}).first->second;
}

bool PhoneLogs::add_gsmtap(ByteView packet, const Origin& carrier) {
  const Origin origin = record_origin(carrier);
  return log_of(origin).gsmtap.add(packet, origin);
}

bool PhoneLogs::add_qualcomm_nr(ByteView record, const Origin& carrier) {
  const Origin origin = record_origin(carrier);
  return log_of(origin).nr.add(record, origin);
}

void mark_scat_sip_log(Origin& origin) {
  const auto is_phone = [](const Endpoint& end) { return ipv4_number(end) == 0x0a000002 && end.port == 50600; };
  const auto is_network = [](const Endpoint& end) { return ipv4_number(end) == 0x0a000001 && end.port == sip_port; };
  const bool uplink = is_phone(origin.source) && is_network(origin.destination);
  if (!uplink && !(is_network(origin.source) && is_phone(origin.destination))) return;
  origin.direction = uplink ? Direction::uplink : Direction::downlink;
  origin.source = origin.destination = {};
  origin.transport = Transport::none;
}

}  // namespace sigverdict
