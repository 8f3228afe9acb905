#include "dissectors/transport/sip_stream.h"

#include <fmt/core.h>

#include "dissectors/transport/hep.h"
#include "dissectors/transport/loss.h"
#include "dissectors/transport/ports.h"
#include "dissectors/transport/sip_framing.h"
#include "model/strings.h"

namespace sigverdict {

SipStream::SipStream(UnitSink& sink, std::uint32_t first_sequence, const Origin& origin)
    : sink_(&sink),
      first_sequence_(first_sequence),
      next_(first_sequence),
      origin_(origin),
      last_active_(origin.time) {}

std::int64_t SipStream::position(std::uint32_t sequence) const {
  return next_ + static_cast<std::int32_t>(sequence - static_cast<std::uint32_t>(next_));
}

void SipStream::add(const Segment& segment, const Origin& origin) {
  constexpr std::size_t most_early_segments = 64;
  last_active_ = origin.time;
  const std::int64_t place = position(segment.sequence);
  if (place <= next_) {
    append(place, segment.data, segment.missing, origin);
    return take_early();
  }
  Early& early = early_[place];
  if (segment.data.size() >= early.data.size()) {
    const Origin first_seen = early.data.empty() ? origin : early.origin;
    early = {to_bytes(segment.data), segment.missing, first_seen};
  }
  if (early_.size() > most_early_segments) skip_hole();
  settle(origin.time, true);
}

void SipStream::acknowledge(std::uint32_t sequence, const Origin& by) {
  if (!is_in_reach(sequence)) return;
  last_active_ = by.time;
  const std::int64_t end = std::min(position(sequence), end_);
  if (end <= next_) {
    // An acknowledgement that crossed the later segments proves nothing, but the next one will settle it.
    peer_lacks_hole_ |= end == next_ && !early_.empty();
    return;
  }
  if (!unseen_) unseen_ = {end, by.frame, by.time};
  unseen_->end = std::max(unseen_->end, end);
  if (!early_.empty()) settle(by.time, true);
}

Time SipStream::next_due() const {
  constexpr Duration longest_back_off = std::chrono::seconds(60);
  if (unseen_) return unseen_->time + reordering_time;
  if (early_.empty()) return Time::max();
  return early_.begin()->second.origin.time + (peer_lacks_hole_ ? longest_back_off : retransmission_time);
}

void SipStream::settle(Time now, bool if_acknowledged) {
  while (next_due() < now || (if_acknowledged && unseen_)) skip_hole();
}

void SipStream::append(std::int64_t place, ByteView data, std::size_t missing, const Origin& origin) {
  const auto known = static_cast<std::size_t>(next_ - place);
  if (known >= data.size() + missing) return;
  next_ = place + static_cast<std::int64_t>(data.size() + missing);
  if (unseen_ && unseen_->end <= next_) unseen_.reset();
  peer_lacks_hole_ = false;
  origin_ = origin;
  origin_.cut_short = false;
  pending_ += as_text(data.subspan(std::min(known, data.size())));
  cut_messages();
  if (missing == 0) return;
  // With nothing pending, whole messages may be among the missing bytes.
  if (is_sip_ && in_step_ && pending_.empty()) {
    emit_loss(*sink_, Syntax::sip, origin_, "the snapshot length cut off part of a TCP segment of SIP", origin_.time);
  }
  lose_message();
}

void SipStream::take_early() {
  while (!early_.empty() && early_.begin()->first <= next_) {
    auto entry = early_.extract(early_.begin());
    Origin& origin = entry.mapped().origin;
    // The frame that filled the hole is the one that completes the message.
    if (origin.time <= origin_.time) origin = origin_;
    append(entry.key(), entry.mapped().data, entry.mapped().missing, origin);
  }
}

void SipStream::skip_hole() {
  const std::int64_t end =
      std::min(unseen_ ? unseen_->end : INT64_MAX, early_.empty() ? INT64_MAX : early_.begin()->first);
  const Time since = origin_.time;
  if (!early_.empty()) {
    origin_ = early_.begin()->second.origin;
  } else {
    origin_.frame = unseen_->frame;
    origin_.time = unseen_->time;
  }
  // So few bytes between messages are a keep-alive or a FIN.
  if (end - next_ > 4 || !pending_.empty()) {
    const std::string bytes = fmt::format("{} byte{} of SIP over TCP", end - next_, end - next_ == 1 ? "" : "s");
    report({origin_,
            unseen_ ? fmt::format("the capture lacks {} that the receiver acknowledged", bytes)
                    : fmt::format("sequence numbers show that the capture lacks {}", bytes),
            since});
  }
  lose_message();
  next_ = end;
  peer_lacks_hole_ = false;
  if (unseen_ && unseen_->end <= next_) unseen_.reset();
  take_early();
}

void SipStream::report(Loss loss) {
  if (is_sip_ || origin_.source.port == sip_port || origin_.destination.port == sip_port) {
    emit_loss(*sink_, Syntax::sip, loss.origin, std::move(loss.reason), loss.since);
  } else if (!first_loss_) {
    first_loss_ = std::make_unique<Loss>(std::move(loss));
  }
}

void SipStream::assume_sip() {
  is_sip_ = true;
  if (const std::unique_ptr<Loss> loss = std::move(first_loss_)) report(std::move(*loss));
}

void SipStream::lose_message() {
  Origin origin = origin_;
  origin.cut_short = true;
  if (is_sip_ && !pending_.empty() && !read_hep(as_bytes(pending_), origin, *sink_) && in_step_) {
    sink_->emit(Syntax::sip, origin, as_bytes(pending_));
  }
  pending_.clear();
  in_step_ = false;
}

// They are what is left of a message after a loss, or follow a body that is longer than its Content-Length.
std::string_view SipStream::skip_stray_bytes(std::string_view text) {
  const std::string_view stray = text.substr(0, 1 + find_sip_message(text.substr(1)));
  if (is_sip_ && in_step_ && lower_case(stray).find("\ncseq") != std::string::npos) {
    sink_->emit(Syntax::sip, origin_, as_bytes(stray));  // A message after all, with a start line that is not SIP's.
  } else if (is_sip_ && in_step_) {
    sink_->on_skipped("bytes between SIP messages over TCP", origin_.frame);
  }
  return text.substr(stray.size());
}

void SipStream::cut_messages() {
  std::string_view rest = without_keep_alives(pending_);
  while (!rest.empty()) {
    const std::optional<std::size_t> hep_size = hep_packet_size(as_bytes(rest));
    if (hep_size || starts_as_sip(as_bytes(rest))) {
      assume_sip();
      in_step_ = true;
      const std::optional<std::size_t> size = hep_size ? hep_size : sip_message_size(rest);
      if (!size || *size > rest.size()) break;
      const ByteView message = as_bytes(rest.substr(0, *size));
      if (!read_hep(message, origin_, *sink_)) sink_->emit(Syntax::sip, origin_, message);
      rest.remove_prefix(*size);
    } else if (in_step_ && may_become_sip(rest)) {
      break;
    } else if (is_sip_) {
      rest = skip_stray_bytes(rest);
    } else {
      // Text behind a hole may be the rest of the first message.
      has_other_bytes_ = in_step_ || !starts_as_text(as_bytes(rest));
      rest = {};
    }
    rest = without_keep_alives(rest);
  }
  pending_.erase(0, pending_.size() - rest.size());
  if (pending_.size() > max_pdu_size) lose_message();
}

}  // namespace sigverdict
