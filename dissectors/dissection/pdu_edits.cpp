#include "dissectors/dissection/pdu_edits.h"

#include "dissectors/nas_framing.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

constexpr std::size_t nowhere = std::string_view::npos;

Bytes shifted_left(ByteView bytes, unsigned bits) {
  Bytes shifted(bytes.size() - (bits > 0 ? 1 : 0));
  for (std::size_t i = 0; i < shifted.size(); ++i)
    shifted[i] = bits == 0 ? bytes[i] : static_cast<std::uint8_t>(bytes[i] << bits | bytes[i + 1] >> (8 - bits));
  return shifted;
}

void write_shifted(Bytes& pdu, std::size_t at, unsigned bits, ByteView bytes) {
  for (const std::uint8_t byte : bytes) {
    pdu[at] = static_cast<std::uint8_t>((pdu[at] & ~(0xff >> bits)) | byte >> bits);
    ++at;
    if (bits > 0) pdu[at] = static_cast<std::uint8_t>((pdu[at] & 0xff >> bits) | byte << (8 - bits));
  }
}

/// Fills what follows each `marker`, up to the first of `ends`, where `accept` says that it is a key and where it
/// starts.
template <typename Accept>
bool fill_after(Bytes& sip, std::string_view lower, std::string_view marker, std::string_view ends, char filler,
                const Accept& accept) {
  bool found = false;
  for (std::size_t at = lower.find(marker); at != nowhere; at = lower.find(marker, at + 1)) {
    const std::size_t start = accept(at, at + marker.size());
    const std::size_t end = std::min(lower.find_first_of(ends, start), lower.size());
    for (std::size_t i = start; i < end; ++i) sip[i] = static_cast<std::uint8_t>(filler);
    found |= start < end;
  }
  return found;
}

std::string_view header_value(std::string_view head, std::string_view name, std::string_view short_name) {
  while (!head.empty()) {
    std::string_view line = take_until(head, '\n');
    if (const std::string_view own = trimmed(take_until(line, ':')); own == name || own == short_name)
      return trimmed(line);
  }
  return {};
}

// Wireshark would unpack it, keys and all.
bool blank_compressed_sdp(Bytes& sip, std::string_view lower) {
  constexpr std::string_view empty_line = "\r\n\r\n";
  const std::size_t end = lower.find(empty_line);
  if (end == nowhere || end + empty_line.size() == lower.size()) return false;
  const std::string_view encoding = header_value(lower.substr(0, end), "content-encoding", "e");
  const std::string_view type = header_value(lower.substr(0, end), "content-type", "c");
  if (encoding.empty() || encoding == "identity") return false;
  if (!type.starts_with("application/sdp") && !type.starts_with("multipart/mixed")) return false;
  std::ranges::fill(std::span(sip).subspan(end + empty_line.size()), ' ');
  return true;
}

}  // namespace

bool overwrite(Bytes& pdu, ByteView old_bytes, ByteView new_bytes) {
  if (old_bytes.empty() || pdu.size() < old_bytes.size()) return false;
  for (unsigned bits = 0; bits < 8; ++bits) {
    const Bytes shifted = shifted_left(pdu, bits);
    const std::string_view text = as_text(shifted);
    std::size_t at = text.find(as_text(old_bytes));
    if (at == nowhere) continue;
    for (; at != nowhere; at = text.find(as_text(old_bytes), at + old_bytes.size()))
      write_shifted(pdu, at, bits, new_bytes);
    return true;
  }
  return false;
}

// An RRC message may be two bytes, which turn up anywhere. The container's length before it tells the right place.
bool overwrite_rrc(Bytes& f1ap, ByteView old_rrc, ByteView new_rrc) {
  constexpr std::size_t pdcp_header = 2;
  constexpr std::size_t mac_size = 4;
  const std::string_view text = as_text(f1ap);
  const std::string_view wanted = as_text(old_rrc);
  for (std::size_t at = text.find(wanted, pdcp_header + 1); at != nowhere; at = text.find(wanted, at + 1)) {
    const bool is_bare = f1ap[at - 1] == static_cast<std::uint8_t>(wanted.size());
    const bool is_in_pdcp =
        f1ap[at - pdcp_header - 1] == static_cast<std::uint8_t>(pdcp_header + wanted.size() + mac_size);
    if (!is_bare && !is_in_pdcp) continue;
    write_shifted(f1ap, at, 0, new_rrc);
    return true;
  }
  return false;
}

std::optional<Bytes> with_plain_body(const Pdu& sent, ByteView plain) {
  const std::size_t body_size = nas_body(sent.syntax, sent.bytes).size();
  // A modem's log may fill its plain copy up with zeros.
  while (plain.size() > body_size && plain.back() == 0) plain = plain.first(plain.size() - 1);
  if (plain.size() != body_size) return std::nullopt;
  Bytes opened = sent.bytes;
  std::ranges::copy(plain, opened.end() - std::ssize(plain));
  return opened;
}

bool declare_unciphered(Syntax syntax, Bytes& nas) {
  if (nas_body(syntax, nas).size() == nas.size()) return false;
  const bool is_5gs = syntax == Syntax::nas_5gs;
  std::uint8_t& octet = nas[is_5gs ? 1 : 0];
  const int shift = is_5gs ? 0 : 4;
  const int type = octet >> shift & 15;
  if (type != 2 && type != 4 && type != 5) return false;
  octet = static_cast<std::uint8_t>((octet & ~(15 << shift)) | (type == 4 ? 3 : 1) << shift);
  return true;
}

bool blank_sip_keys(Bytes& sip) {
  const std::string lower = lower_case(as_text(sip));
  const auto parameter_value = [&](std::size_t name, std::size_t behind) {
    constexpr std::string_view blanks = " \t\r\n";
    const std::size_t sign = lower.find_first_not_of(blanks, behind);
    const bool begins_name =
        name > 0 && (is_space(lower[name - 1]) || lower[name - 1] == ',' || lower[name - 1] == ';');
    return begins_name && sign != nowhere && lower[sign] == '=' ? lower.find_first_not_of(" \t\r\n\"", sign + 1)
                                                                : nowhere;
  };
  const auto at_once = [](std::size_t /*marker*/, std::size_t behind) { return behind; };
  bool found = blank_compressed_sdp(sip, lower);
  // TS 24.229 7.2A.1
  for (const char* name : {"ck", "ik"}) found |= fill_after(sip, lower, name, "\",;> \t\r\n", '0', parameter_value);
  // RFC 4568, RFC 4567, RFC 4566 5.12 and RFC 8839
  found |= fill_after(sip, lower, "inline:", "|; \t\r\n", 'A', at_once);
  for (const char* line : {"\na=key-mgmt:mikey ", "\na=key-mgmt: mikey ", "\nk=clear:", "\nk=base64:", "\na=ice-pwd:"})
    found |= fill_after(sip, lower, line, "\r\n", 'A', at_once);
  return found;
}

}  // namespace sigverdict
