#include "dissectors/transport/sip_streams.h"

#include "dissectors/transport/hep.h"
#include "dissectors/transport/loss.h"
#include "dissectors/transport/sip_framing.h"

namespace sigverdict {
namespace {

enum TcpFlag : std::uint8_t { fin_flag = 0x01, syn_flag = 0x02, reset_flag = 0x04, ack_flag = 0x10 };

struct TcpSegment {
  std::uint32_t sequence = 0;
  std::uint32_t acknowledged = 0;
  std::uint8_t flags = 0;
  ByteView data;
};

std::optional<TcpSegment> parse_tcp(ByteView segment) {
  ByteReader reader(segment);
  reader.skip(4);
  TcpSegment parsed{reader.u32(), reader.u32()};
  const std::size_t header_length = static_cast<std::size_t>(reader.u8() >> 4) * 4;
  parsed.flags = reader.u8();
  if (!reader.ok() || header_length < 20 || header_length > segment.size()) return std::nullopt;
  parsed.data = segment.subspan(header_length);
  if ((parsed.flags & syn_flag) != 0) ++parsed.sequence;
  return parsed;
}

std::uint64_t stream_key(const Endpoint& from, const Endpoint& to, const Origin& origin) {
  // A copy of the stream outside its tunnel is a stream of its own.
  return hash_mix(hash_mix(from.hash(), to.hash()), origin.tunnel ? 1 : 0);
}

}  // namespace

bool starts_with_tls_record(ByteView segment) {
  constexpr std::uint8_t handshake = 22;
  constexpr std::uint8_t application_data = 23;
  constexpr std::uint16_t longest_keep_alive = 80;
  const std::optional<TcpSegment> tcp = parse_tcp(segment);
  if (!tcp) return false;
  ByteReader reader(tcp->data);
  const std::uint8_t type = reader.u8();
  const std::uint16_t version = reader.u16();
  return (type == handshake || type == application_data) && version >= 0x0300 && version <= 0x0304 &&
         std::max<std::size_t>(reader.u16(), reader.remaining()) > longest_keep_alive;
}

SipStream* SipStreams::find(std::uint64_t key) {
  const auto found = streams_.find(key);
  return found != streams_.end() ? &found->second : nullptr;
}

SipStream* SipStreams::open(std::uint64_t key, std::uint32_t sequence, const Origin& origin) {
  constexpr std::size_t most_streams = 200'000;
  if (SipStream* former = find(key)) {
    former->settle(Time::max(), true);
  } else if (streams_.size() >= most_streams) {
    return nullptr;
  }
  presumed_.erase(key);
  return &streams_.insert_or_assign(key, SipStream(sink_, sequence, origin)).first->second;
}

// For a connection that began before the capture.
SipStream* SipStreams::pick_up(std::uint64_t key, const SipStream::Segment& segment, const Origin& origin) {
  constexpr std::size_t strays_kept = 32;
  constexpr std::size_t longest_stray = 4096;
  if (!starts_as_sip(segment.data) && !hep_packet_size(segment.data)) {
    if (segment.data.size() > longest_stray || !starts_as_text(segment.data)) return nullptr;
    if (strays_.size() == strays_kept) strays_.pop_front();
    strays_.push_back({key, segment.sequence, to_bytes(segment.data), origin});
    return nullptr;
  }
  SipStream* stream = open(key, segment.sequence, origin);
  std::erase_if(strays_, [&](const Stray& stray) {
    const bool follows = stray.stream == key && stray.sequence - segment.sequence - 1 < 1U << 16 &&
                         origin.time - stray.origin.time < retransmission_time;
    if (follows && stream != nullptr) stream->add({stray.sequence, stray.data}, stray.origin);
    return stray.stream == key;
  });
  return stream;
}

bool SipStreams::add(ByteView segment, std::size_t missing, const Origin& origin) {
  const std::optional<TcpSegment> tcp = parse_tcp(segment);
  if (!tcp) return false;
  const SipStream::Segment content{tcp->sequence, tcp->data, missing};
  const bool has_data = !tcp->data.empty() || missing > 0;
  const bool acknowledges = (tcp->flags & (ack_flag | reset_flag)) == ack_flag;
  const std::uint64_t key = stream_key(origin.source, origin.destination, origin);
  const std::uint64_t back_key = stream_key(origin.destination, origin.source, origin);

  SipStream* stream = find(key);
  if ((tcp->flags & syn_flag) != 0) {
    if (stream == nullptr || !stream->starts_at(tcp->sequence)) {
      stream = open(key, tcp->sequence, origin);
      if (!acknowledges && back_key != key) streams_.erase(back_key);
    }
  } else if (stream == nullptr || !stream->is_in_reach(tcp->sequence)) {
    stream = pick_up(key, content, origin);
  } else if (has_data && stream->is_untouched() && presumed_.erase(key) > 0) {
    // Converters make acknowledgement numbers up, so the stream's own first number counts for more.
    stream = open(key, tcp->sequence, origin);
  }
  SipStream* back = find(back_key);
  if (back == nullptr && stream != nullptr && acknowledges && (stream->is_sip() || starts_as_sip(tcp->data))) {
    back = open(back_key, tcp->acknowledged, reversed(origin));
    if (back != nullptr) presumed_.insert(back_key);
  }
  if (back != nullptr && back != stream) {
    if (stream != nullptr && (stream->is_sip() || starts_as_sip(tcp->data))) back->assume_sip();
    if (stream != nullptr && back->is_sip()) stream->assume_sip();
    if (acknowledges) back->acknowledge(tcp->acknowledged, origin);
    // What may have led to these bytes is reported before them.
    if (has_data) back->settle(origin.time, true);
    watch_holes(back_key, *back);
  }
  if (stream == nullptr) return false;

  if (has_data && (tcp->flags & reset_flag) == 0) stream->add(content, origin);
  if ((tcp->flags & fin_flag) != 0) {
    stream->end_at(tcp->sequence + static_cast<std::uint32_t>(tcp->data.size() + missing));
  }
  if (stream->is_something_else()) {
    streams_.erase(key);
    return false;
  }
  watch_holes(key, *stream);
  return stream->is_sip();
}

void SipStreams::watch_holes(std::uint64_t key, const SipStream& stream) {
  const Time due = stream.next_due();
  if (due == Time::max()) return;
  with_holes_.insert(key);
  next_due_ = std::min(next_due_, due);
}

void SipStreams::settle(Time now) {
  if (now <= next_due_) return;
  next_due_ = Time::max();
  for (const std::uint64_t key : std::exchange(with_holes_, {})) {
    SipStream* stream = find(key);
    if (stream == nullptr) continue;
    stream->settle(now, false);
    watch_holes(key, *stream);
  }
}

void SipStreams::expire(Time time) {
  using namespace std::chrono_literals;
  std::erase_if(streams_, [&](const auto& entry) {
    const SipStream& stream = entry.second;
    return stream.last_active() + (!stream.is_sip() ? 10s : stream.has_ended() ? 70s : 15min) < time;
  });
  std::erase_if(presumed_, [&](std::uint64_t key) { return !streams_.contains(key); });
}

}  // namespace sigverdict
