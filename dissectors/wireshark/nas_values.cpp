#include "dissectors/wireshark/nas_values.h"

#include <array>

#include "dissectors/byte_reader.h"
#include "dissectors/wireshark/contents.h"
#include "dissectors/wireshark/table_text.h"

namespace sigverdict {
namespace {

ContentField item(const char* name, std::vector<const FieldSpec*> members) {
  ContentField field(name, FieldType::group);
  field.wrapper = true;
  field.members = std::move(members);
  return field;
}

struct Parts {
  ContentField unit{"unit", FieldType::number};
  ContentField timer_value{"timer_value", FieldType::number};
  ContentField plmn{"plmn", FieldType::text};
  ContentField tac{"tac", FieldType::number};
  ContentField id{"id", FieldType::number};
  ContentField sst{"sst", FieldType::number};
  ContentField sd{"sd", FieldType::number};
  ContentField mapped_sst{"mapped_hplmn_sst", FieldType::number};
  ContentField mapped_sd{"mapped_hplmn_sd", FieldType::number};
  ContentField cause{"cause", FieldType::number};
  ContentField downlink{"downlink", FieldType::number};
  ContentField uplink{"uplink", FieldType::number};
  ContentField tai = item("tai", {&plmn, &tac});
  ContentField s_nssai = item("s_nssai", {&sst, &sd, &mapped_sst, &mapped_sd});
  ContentField rejected = item("rejected_s_nssai", {&cause, &sst, &sd});
};

const Parts& parts() {
  static const Parts& made = *new Parts;
  return made;
}

std::int64_t take_number(ByteReader& reader, std::size_t octets) {
  return static_cast<std::int64_t>(reader.number(octets));
}

// TS 24.008 10.5.1.3: the third digit of the MNC stands beside the MCC.
std::string take_plmn(ByteReader& reader) {
  const std::string digits = to_hex(reader.take(3));
  if (digits.size() != 6) return {};
  std::string text{digits[1], digits[0], digits[3], '-', digits[5], digits[4]};
  if (digits[2] != 'f') text += digits[2];
  return text;
}

Fields::Open add_timer(Fields& out, const FieldSpec& element, NasCoding coding, std::uint8_t octet) {
  constexpr std::int64_t second = 1'000'000'000;
  // Other units of a GPRS timer count as minutes.
  constexpr std::array<std::int64_t, 7> seconds = {2, 60, 360, 60, 60, 60, 60};
  constexpr std::array<std::int64_t, 7> seconds3 = {600, 3600, 36'000, 2, 30, 60, 1'152'000};
  const std::size_t unit = octet >> 5;
  const std::int64_t count = octet & 31;
  const auto& units = coding == NasCoding::timer ? seconds : seconds3;
  const Fields::Open open = out.add(element, unit < units.size() ? count * units[unit] * second : endless);
  out.add(parts().unit, static_cast<std::int64_t>(unit));
  out.add(parts().timer_value, count);
  return open;
}

std::string dotted(ByteReader reader) {
  std::string name;
  while (reader.ok() && !reader.empty()) name.append(name.empty() ? "" : ".").append(as_text(reader.take(reader.u8())));
  return name;
}

// A partial list has one PLMN and its TACs, one PLMN and a run of TACs, or whole TAIs.
void add_tais(Fields& out, ByteReader reader, std::size_t tac_octets) {
  while (reader.ok() && !reader.empty()) {
    const std::uint8_t head = reader.u8();
    const int type = head >> 5 & 3;
    std::string plmn;
    std::int64_t tac = 0;
    for (int index = 0; index <= std::min(head & 31, 15); ++index) {
      if (index == 0 || type == 2) plmn = take_plmn(reader);
      tac = index > 0 && type == 1 ? tac + 1 : take_number(reader, tac_octets);
      if (!reader.ok()) return;
      const Fields::Open tai = out.add(parts().tai);
      out.add(parts().plmn, plmn);
      out.add(parts().tac, tac);
      out.close(tai);
    }
  }
}

// Its length tells which parts it has.
void add_slice(Fields& out, ByteView value) {
  ByteReader reader(value);
  if (!value.empty()) out.add(parts().sst, reader.u8());
  if (value.size() >= 4) out.add(parts().sd, take_number(reader, 3));
  if (!reader.empty()) out.add(parts().mapped_sst, reader.u8());
  if (value.size() >= 8) out.add(parts().mapped_sd, take_number(reader, 3));
}

void add_slices(Fields& out, ByteReader reader, bool rejected) {
  while (!reader.empty()) {
    const std::uint8_t head = reader.u8();
    const ByteView value = reader.take(rejected ? head >> 4 : head);
    if (!reader.ok()) return;
    const Fields::Open slice = out.add(rejected ? parts().rejected : parts().s_nssai);
    if (rejected) out.add(parts().cause, head & 15);
    add_slice(out, value);
    out.close(slice);
  }
}

// In bit/s. The units go 1, 4, 16, 64, 256 kbit/s, then the same in Mbit/s, and so on.
std::int64_t take_session_rate(ByteReader& reader) {
  const int unit = std::clamp<int>(reader.u8(), 1, 25) - 1;
  double rate = reader.u16() * 1000.0 * (1 << 2 * (unit % 5));
  for (int thousands = 0; thousands < unit / 5; ++thousands) rate *= 1000;
  return static_cast<std::int64_t>(std::min(rate, 9e18));
}

// In bit/s. Every second octet is this direction's, and each extends the one before.
std::int64_t apn_rate(ByteView value, std::size_t first) {
  const auto octet = [&](std::size_t index) -> std::int64_t { return index < value.size() ? value[index] : 0; };
  const std::int64_t base = octet(first);
  const std::int64_t extended = std::min<std::int64_t>(octet(first + 2), 0xfa);
  std::int64_t kbps = base == 0xff  ? 0
                      : base < 0x40 ? base
                      : base < 0x80 ? 64 + (base - 0x40) * 8
                                    : 576 + (base - 0x80) * 64;
  if (extended > 0) {
    kbps = extended <= 0x4a   ? 8600 + extended * 100
           : extended <= 0xba ? 16'000 + (extended - 0x4a) * 1000
                              : 128'000 + (extended - 0xba) * 2000;
  }
  return (kbps + octet(first + 4) % 0xff * 256'000) * 1000;
}

// A SUCI in the format of an IMSI, a 5G-GUTI or a GUTI. An IMSI of TS 24.301 has its first digit where they have 0 or
// F.
bool has_plmn(ByteView identity) {
  constexpr std::size_t longest_imsi = 8;
  if (identity.size() <= longest_imsi) return false;
  const int type = identity[0] & 7;
  return type == 2 || type == 6 || (identity[0] & 0x77) == 1;
}

void add_parts(Fields& out, NasCoding coding, ByteView value) {
  ByteReader reader(value);
  switch (coding) {
    case NasCoding::identity:
      reader.skip(1);
      if (has_plmn(value)) out.add(parts().plmn, take_plmn(reader));
      return;
    case NasCoding::area:
    case NasCoding::tai:
      out.add(parts().plmn, take_plmn(reader));
      if (coding == NasCoding::tai) out.add(parts().tac, take_number(reader, reader.rest().size()));
      return;
    case NasCoding::bitmap:
      for (std::size_t id = 0; id < 16 && id / 8 < value.size(); ++id) {
        if ((value[id / 8] >> id % 8 & 1) != 0) out.add(parts().id, static_cast<std::int64_t>(id));
      }
      return;
    case NasCoding::plmns:
      while (reader.rest().size() >= 3) out.add(parts().plmn, take_plmn(reader));
      return;
    case NasCoding::tais: return add_tais(out, reader, 3);
    case NasCoding::eps_tais: return add_tais(out, reader, 2);
    case NasCoding::s_nssai: return add_slice(out, value);
    case NasCoding::nssai: return add_slices(out, reader, false);
    case NasCoding::rejected_nssai: return add_slices(out, reader, true);
    case NasCoding::ambr:
    case NasCoding::apn_ambr:
      out.add(parts().downlink, coding == NasCoding::ambr ? take_session_rate(reader) : apn_rate(value, 0));
      out.add(parts().uplink, coding == NasCoding::ambr ? take_session_rate(reader) : apn_rate(value, 1));
      return;
    default: return;
  }
}

}  // namespace

NasCoding nas_coding_named(std::string_view name) {
  return static_cast<NasCoding>(
      position_in("bytes number container opened replayed secret identity area bitmap timer timer3 labels plmns "
                  "tai tais eps_tais s_nssai nssai rejected_nssai ambr apn_ambr",
                  name));
}

void describe_nas_value(FieldSpec& element, NasCoding coding) {
  const Parts& part = parts();
  element.type = FieldType::bytes;
  element.list = coding == NasCoding::plmns || coding == NasCoding::tais || coding == NasCoding::eps_tais ||
                 coding == NasCoding::nssai || coding == NasCoding::rejected_nssai;
  switch (coding) {
    case NasCoding::number: element.type = FieldType::number; break;
    case NasCoding::opened: element.context = true; break;
    case NasCoding::timer:
    case NasCoding::timer3:
      element.type = FieldType::duration;
      element.values = {{endless, "deactivated"}};
      element.members = {&part.unit, &part.timer_value};
      break;
    case NasCoding::labels:
      element.type = FieldType::text;
      element.ignore_case = true;
      break;
    case NasCoding::identity:
    case NasCoding::area:
    case NasCoding::plmns: element.members = {&part.plmn}; break;
    case NasCoding::bitmap: element.members = {&part.id}; break;
    case NasCoding::tai: element.members = part.tai.members; break;
    case NasCoding::tais:
    case NasCoding::eps_tais: element.members = {&part.tai}; break;
    case NasCoding::s_nssai: element.members = part.s_nssai.members; break;
    case NasCoding::nssai: element.members = {&part.s_nssai}; break;
    case NasCoding::rejected_nssai: element.members = {&part.rejected}; break;
    case NasCoding::ambr:
    case NasCoding::apn_ambr: element.members = {&part.downlink, &part.uplink}; break;
    default: break;
  }
}

Fields::Open add_nas_value(Fields& out, const FieldSpec& element, NasCoding coding, ByteView value) {
  ByteReader reader(value);
  if (element.type == FieldType::duration) return add_timer(out, element, coding, reader.u8());
  if (coding == NasCoding::number) return out.add(element, take_number(reader, std::min<std::size_t>(value.size(), 7)));
  if (coding == NasCoding::labels) return out.add(element, dotted(reader));
  const Fields::Open open = out.add(element, as_text(value));
  add_parts(out, coding, value);
  return open;
}

}  // namespace sigverdict
