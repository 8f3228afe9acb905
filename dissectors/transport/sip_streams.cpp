#include "dissectors/transport/sip_streams.h"

#include "model/strings.h"

namespace sigverdict {
namespace {

constexpr std::uint8_t syn_flag = 0x02;
constexpr std::uint8_t ack_flag = 0x10;

std::int32_t distance(std::uint32_t from, std::uint32_t to) { return static_cast<std::int32_t>(to - from); }

std::uint64_t stream_key(const Endpoint& from, const Endpoint& to, const Origin& origin) {
  // A copy of the stream outside its tunnel is a stream of its own.
  return hash_mix(hash_mix(from.hash(), to.hash()), origin.tunnel ? 1 : 0);
}

std::size_t content_length(std::string_view headers) {
  while (!headers.empty()) {
    std::string_view value = take_until(headers, '\n');
    const std::string_view name = trimmed(take_until(value, ':'));
    if (equal_ignoring_case(name, "content-length") || equal_ignoring_case(name, "l")) {
      return static_cast<std::size_t>(
          std::clamp<std::int64_t>(parse_integer(trimmed(value)).value_or(0), 0, INT32_MAX));
    }
  }
  return 0;
}

std::string_view without_keep_alives(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of("\r\n"), text.size()));
  return text;
}

// Too short to tell, as when a stack writes the start line in pieces.
bool may_become_sip(std::string_view text) {
  return text.empty() || (text.size() < 16 && is_upper(text[0]) && text.find('\n') == std::string_view::npos);
}

}  // namespace

bool starts_as_sip(ByteView payload) {
  std::string_view text = as_text(payload);
  if (text.empty() || (!is_upper(text[0]) && text[0] != '\r')) return false;
  text = without_keep_alives(text).substr(0, 1024);
  if (text.starts_with("SIP/2.0 ")) return true;
  std::string_view line = take_until(text, '\r');
  const std::string_view method = take_until(line, ' ');
  if (method.size() < 3 || !std::ranges::all_of(method, is_upper)) return false;
  const auto has_scheme = [&](std::string_view scheme) { return starts_ignoring_case(line, scheme); };
  return line.ends_with(" SIP/2.0") || has_scheme("sip:") || has_scheme("sips:") || has_scheme("tel:") ||
         has_scheme("urn:");
}

bool SipStreams::add(ByteView segment, std::size_t missing, const Origin& origin) {
  constexpr std::size_t most_streams = 200'000;
  constexpr std::size_t most_early_segments = 64;
  ByteReader reader(segment);
  reader.skip(4);
  std::uint32_t sequence = reader.u32();
  const std::uint32_t acknowledged = reader.u32();
  const std::size_t header_length = static_cast<std::size_t>(reader.u8() >> 4) * 4;
  const std::uint8_t flags = reader.u8();
  if (!reader.ok() || header_length < 20 || header_length > segment.size()) return false;
  const ByteView data = segment.subspan(header_length);

  // The peer has bytes that the capture lacks, so they will not be sent again.
  const auto reverse = streams_.find(stream_key(origin.destination, origin.source, origin));
  if ((flags & ack_flag) != 0 && reverse != streams_.end() && !reverse->second.early.empty() &&
      distance(reverse->second.next, acknowledged) > 0) {
    reverse->second.origin.time = origin.time;
    skip_hole(reverse->second);
  }

  const std::uint64_t key = stream_key(origin.source, origin.destination, origin);
  auto found = streams_.find(key);
  if ((flags & syn_flag) != 0 && streams_.size() < most_streams) {
    found = streams_.insert_or_assign(key, Stream{.next = ++sequence}).first;
  } else if (found == streams_.end() || std::abs(std::int64_t{distance(found->second.next, sequence)}) > 1 << 20) {
    if (!starts_as_sip(data)) return false;
    found = streams_.insert_or_assign(key, Stream{.next = sequence}).first;
  }
  Stream& stream = found->second;
  stream.origin = origin;
  stream.origin.cut_short = false;
  if (data.empty() && missing == 0) return stream.is_sip;

  if (distance(stream.next, sequence) > 0) {
    stream.early[sequence] = {to_bytes(data), missing};
    // Without the other direction, only what piles up tells loss from reordering.
    if (stream.early.size() > most_early_segments || (reverse == streams_.end() && starts_as_sip(data)))
      skip_hole(stream);
  } else {
    append(stream, sequence, data, missing);
    take_early(stream);
  }
  if (stream.is_sip || (stream.in_step && may_become_sip(stream.pending))) return stream.is_sip;
  streams_.erase(found);
  return false;
}

void SipStreams::append(Stream& stream, std::uint32_t sequence, ByteView data, std::size_t missing) {
  const auto known = static_cast<std::size_t>(distance(sequence, stream.next));
  if (known >= data.size() + missing) return;
  stream.next = sequence + static_cast<std::uint32_t>(data.size() + missing);
  data = data.subspan(std::min(known, data.size()));
  stream.in_step |= starts_as_sip(data);
  if (!stream.in_step) return;
  stream.pending += as_text(data);
  cut_messages(stream);
  if (missing > 0) lose_message(stream);
}

void SipStreams::take_early(Stream& stream) {
  while (!stream.early.empty() && distance(stream.next, stream.early.begin()->first) <= 0) {
    const auto entry = stream.early.extract(stream.early.begin());
    append(stream, entry.key(), entry.mapped().data, entry.mapped().missing);
  }
}

void SipStreams::skip_hole(Stream& stream) {
  lose_message(stream);
  stream.next = stream.early.begin()->first;
  take_early(stream);
}

void SipStreams::lose_message(Stream& stream) {
  Origin origin = stream.origin;
  origin.cut_short = true;
  if (stream.is_sip && stream.in_step) sink_.emit(Syntax::sip, origin, as_bytes(stream.pending));
  stream.pending.clear();
  stream.in_step = false;
}

void SipStreams::cut_messages(Stream& stream) {
  std::string_view rest = without_keep_alives(stream.pending);
  while (starts_as_sip(as_bytes(rest))) {
    stream.is_sip = true;
    const std::size_t blank_line = rest.find("\r\n\r\n");
    if (blank_line == std::string_view::npos) break;
    const std::size_t size = blank_line + 4 + content_length(rest.substr(0, blank_line));
    if (size > rest.size()) break;
    sink_.emit(Syntax::sip, stream.origin, as_bytes(rest.substr(0, size)));
    rest = without_keep_alives(rest.substr(size));
  }
  stream.pending.erase(0, stream.pending.size() - rest.size());
  const bool garbage = !starts_as_sip(as_bytes(stream.pending)) && !may_become_sip(stream.pending);
  if (garbage || stream.pending.size() > max_pdu_size) lose_message(stream);
}

void SipStreams::expire(Time time) {
  constexpr Duration opening_lifetime = std::chrono::seconds(10);
  constexpr Duration idle_lifetime = std::chrono::minutes(2);
  std::erase_if(streams_, [&](const auto& entry) {
    return entry.second.origin.time + (entry.second.is_sip ? idle_lifetime : opening_lifetime) < time;
  });
}

}  // namespace sigverdict
