#include "analyzer/pipeline/recording.h"

#include "analyzer/pipeline/job.h"
#include "model/error.h"

namespace sigverdict {
namespace {

constexpr std::uint64_t no_stamp = UINT64_MAX / 2;

std::uint64_t key_of(Frame frame) { return std::uint64_t{frame.file} << 32 | frame.number; }

std::string sip_remark(const Layer& sip) {
  constexpr std::size_t longest = 120;
  const Fields& fields = sip.fields;
  std::string remark(fields[sip.kind->response ? "reason" : "uri"].text().substr(0, longest));
  if (sip.kind->response) remark.append(" (").append(fields["cseq"]["method"].text().substr(0, longest)) += ')';
  for (const char* name : {"reason_header", "warning"}) {
    if (fields[name]) remark.append(", ").append(fields[name].text().substr(0, longest));
  }
  return remark;
}

std::string remark_on(const Message& message) {
  if (message.relayed) return {};
  if (message.unreadable) return message.unreadable->reason;
  if (const Layer* sip = message.layer("sip")) return sip_remark(*sip);
  std::string text = describe(message);
  const std::string words = message_words(message);
  if (text == words) return {};
  return text.starts_with(words + ", ") ? text.substr(words.size() + 2) : text;
}

void write_route(ByteWriter& out, const Message& message) {
  const Layer* sip = message.layer("sip");
  if (sip == nullptr) {
    out.sized(message.link ? as_bytes(message.link->ran_address) : ByteView());
    out.sized(message.link ? as_bytes(message.link->core_address) : ByteView());
    out.number(0, 4);
    return out.number(static_cast<std::uint8_t>(Transport::sctp), 1);
  }
  const bool is_uplink = message.direction == Direction::uplink;
  const std::array ends{sip->fields[is_uplink ? "source" : "destination"],
                        sip->fields[is_uplink ? "destination" : "source"]};
  for (const Field end : ends) out.sized(end["ip"].bytes());
  for (const Field end : ends) out.number(static_cast<std::uint64_t>(end["port"].number().value_or(0)), 2);
  const std::string_view transport = sip->fields["transport"].text();
  out.number(static_cast<std::uint8_t>(transport == "TCP"    ? Transport::tcp
                                       : transport == "SCTP" ? Transport::sctp
                                                             : Transport::udp),
             1);
}

Duration read_duration(ByteReader& reader) { return Duration(static_cast<std::int64_t>(reader.number(8))); }

}  // namespace

// A disk that is full or read-only must not cost the verdicts, so read() tells of it.
Recording::Recording() {
  try {
    messages_.emplace();
    pdus_.emplace();
  } catch (const UserError& error) {
    failure_ = error.what();
  }
}

void Recording::note_stamp(Frame frame, Duration start_by_its_clock) {
  // More than can be under way between a packet and its message.
  constexpr std::size_t most_kept = 150'000;
  if (odd_stamps_[0].size() == most_kept) odd_stamps_[1] = std::exchange(odd_stamps_[0], {});
  odd_stamps_[0][key_of(frame)] = start_by_its_clock;
}

std::optional<Duration> Recording::start_by_clock_of(Frame frame) const {
  for (const auto& stamps : odd_stamps_) {
    if (const auto found = stamps.find(key_of(frame)); found != stamps.end()) return found->second;
  }
  return std::nullopt;
}

std::optional<Spool::Place> Recording::keep(std::optional<Spool>& spool, ByteView record) {
  try {
    if (failure_.empty()) return spool->add(record);
  } catch (const UserError& error) {
    failure_ = error.what();
  }
  return std::nullopt;
}

StoredPdus Recording::store(const MessagePdus& pdus) {
  const std::optional<Spool::Place> place = keep(pdus_, pack_pdus(pdus));
  return place ? StoredPdus{*place} : StoredPdus::none;
}

std::size_t Recording::sender_of(const Message& message) {
  if (!message.ue) {
    const SubjectKind kind = message.link ? SubjectKind::node : SubjectKind::broadcast;
    const std::string address = message.link ? message.link->ran_address : "";
    const auto [known, is_new] = sender_by_address_.try_emplace({kind, address}, senders_.size());
    if (is_new) senders_.push_back({{kind, {address}}});
    return known->second;
  }
  const auto [known, is_new] = sender_by_view_.try_emplace(message.ue.get(), senders_.size());
  if (is_new) senders_.push_back({.view = message.ue});
  const std::string imsi(imsi_of(message.ue->identity));
  UeIdentity& earlier = senders_[known->second].subject.identity;
  if (imsi.empty() || earlier.label == imsi) return known->second;
  if (!earlier.label.empty()) {  // A phone's log goes on with another SIM.
    senders_[std::exchange(known->second, senders_.size())].view = nullptr;
    senders_.push_back({.view = message.ue});
  }
  senders_[known->second].subject.identity = {imsi, {{"imsi", imsi}}};
  return known->second;
}

void Recording::on_message(const MessagePtr& message) {
  const std::optional<Duration> start = start_by_clock_of(message->frames.front());
  ByteWriter out;
  out.number(sender_of(*message), 4);
  out.number(static_cast<std::uint64_t>(message->time.count()), 8);
  out.number(start ? static_cast<std::uint64_t>(start->count()) : no_stamp, 8);
  out.number(message->frames.size(), 4);
  for (const Frame frame : message->frames) out.number(key_of(frame), 8);
  out.number(static_cast<std::uint8_t>(message->direction), 1);
  out.number(message->relayed ? 1 : 0, 1);
  out.number(static_cast<std::uint64_t>(message->pdus), 8);
  out.sized(as_bytes(stack_name(*message)));
  out.sized(as_bytes(remark_on(*message)));
  write_route(out, *message);
  keep(messages_, out.bytes());
  next_->on_message(message);
}

void Recording::on_time(Time now) { next_->on_time(now); }

void Recording::on_gap(const Gap& gap) { next_->on_gap(gap); }

bool Recording::is_waiting_for(UeId ue) const { return next_->is_waiting_for(ue); }

void Recording::on_ue_forgotten(UeId ue) { next_->on_ue_forgotten(ue); }

// Reports tell UEs apart by their labels, and so does this.
void Recording::finish(std::string_view identifier, Duration first_timestamp) {
  first_timestamp_ = first_timestamp;
  std::map<std::string, bool> is_picked;
  for (Sender& sender : senders_) {
    if (sender.view) sender.subject.identity = std::exchange(sender.view, nullptr)->identity;
    if (!identifier.empty() && sender.subject.kind == SubjectKind::ue)
      is_picked[sender.subject.identity.label] |= has_identifier(sender.subject.identity, identifier);
  }
  for (Sender& sender : senders_) {
    Subject subject = std::move(sender.subject);
    if (!identifier.empty() && (subject.kind != SubjectKind::ue || !is_picked[subject.identity.label])) continue;
    const auto [known, is_new] =
        subject_by_label_.try_emplace({subject.kind, subject.identity.label}, subjects_.size());
    sender.final_subject = known->second;
    if (is_new) {
      subjects_.push_back(std::move(subject));
      continue;
    }
    constexpr std::size_t most_identifiers = 200;
    std::vector<Identifier>& identifiers = subjects_[known->second].identity.identifiers;
    for (Identifier& other : subject.identity.identifiers) {
      if (identifiers.size() < most_identifiers && std::ranges::count(identifiers, other) == 0)
        identifiers.push_back(std::move(other));
    }
  }
  sender_by_view_ = {};
  odd_stamps_ = {};
}

std::optional<std::size_t> Recording::find(const UeIdentity& ue, const Boxed<NodeIdentity>& node) const {
  const auto found =
      subject_by_label_.find(node ? std::pair(SubjectKind::node, node->address) : std::pair(SubjectKind::ue, ue.label));
  return found != subject_by_label_.end() ? std::optional(found->second) : std::nullopt;
}

void Recording::read(const std::function<void(const RecordedMessage&)>& visit) {
  if (!failure_.empty()) throw UserError(failure_);
  RecordedMessage message;
  Spool::Place place = 0;
  while (const std::optional<ByteView> record = messages_->read(place)) {
    ByteReader reader(*record);
    const std::optional<std::size_t> subject = senders_.at(reader.u32()).final_subject;
    if (!subject) continue;
    message.subject = *subject;
    message.time = read_duration(reader);
    const Duration start = read_duration(reader);
    message.timestamp = message.time + (start == Duration(no_stamp) ? first_timestamp_ : start);
    message.frames.resize(reader.u32());
    for (Frame& frame : message.frames) frame = {reader.u32(), reader.u32()};
    if (renumber_) std::ranges::for_each(message.frames, std::ref(renumber_));
    message.direction = static_cast<Direction>(reader.u8());
    message.relayed = reader.u8() != 0;
    message.pdus = StoredPdus{reader.number(8)};
    for (std::string_view* text : {&message.name, &message.remark, &message.near_address, &message.far_address})
      *text = as_text(take_sized(reader));
    message.near_port = reader.u16();
    message.far_port = reader.u16();
    message.transport = static_cast<Transport>(reader.u8());
    visit(message);
  }
}

MessagePdus Recording::pdus_at(StoredPdus place) {
  auto at = static_cast<Spool::Place>(place);
  return unpack_pdus(pdus_->read(at).value());
}

}  // namespace sigverdict
