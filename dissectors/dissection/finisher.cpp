#include "dissectors/dissection/finisher.h"

#include <fmt/core.h>

#include "dissectors/dissection/unreadable.h"
#include "dissectors/nas_framing.h"
#include "model/prefetch.h"

namespace sigverdict {
namespace {

std::array<const RequestPtr*, 3> requests_of(const Draft& draft) {
  static const RequestPtr none;
  return {draft.nas ? &draft.nas->message : &none, draft.nas ? &draft.nas->whole : &none, &draft.sip};
}

void add_layers(Message& message, Dissection& dissection, bool shared) {
  for (Layer& layer : dissection.layers) message.layers.push_back(shared ? layer : std::move(layer));
}

void add_protection(Layer& nas, const NasProtection& protection) {
  const FieldSpec& specs = nas.kind->protocol->fields;
  const FieldSpec* header = protection.header ? specs.find("security_header") : nullptr;
  if (header == nullptr) return;
  nas.fields.add(*header, static_cast<std::int64_t>(*protection.header));
  if (protection.verified) nas.fields.add(specs["integrity_check"], 1);
}

// The message as it was sent, with the plain text in its container.
Pdu whole_plain_pdu(const PlainNas& nas) {
  Pdu pdu = nas.message->job.pdu;
  if (nas.unsplit.empty()) return pdu;
  pdu.bytes = nas.unsplit;
  const ByteView container = split_nas_container(pdu.syntax, pdu.bytes).container;
  if (nas.whole && nas.whole->job.pdu.bytes.size() == container.size())
    std::ranges::copy(nas.whole->job.pdu.bytes, pdu.bytes.begin() + (container.data() - pdu.bytes.data()));
  return pdu;
}

void prefetch_results(const Draft& draft, Depth depth) {
  for (const RequestPtr* request : requests_of(draft)) {
    if (*request) prefetch_result((*request)->job, depth);
  }
}

}  // namespace

Warning crash_warning(Syntax syntax, Frame frame) {
  return {fmt::format("Wireshark's {} dissector crashed or hung on frame {}, which was left out",
                      info(syntax).dissector, frame.number)};
}

bool Finisher::is_ready(const Draft& draft) {
  return std::ranges::all_of(requests_of(draft), [this](const RequestPtr* one) { return requests_.is_done(*one); });
}

void Finisher::on_time(const TimeMark& mark) {
  if (waiting_.empty()) return sink_.on_time(mark);
  if (waiting_.back().then) return on_signal(mark);
  waiting_.back().then = mark;
}

void Finisher::on_draft(Draft&& draft) {
  if (waiting_.empty() && is_ready(draft)) return give_out(draft);
  for (const RequestPtr* request : requests_of(draft)) {
    if (*request) requests_.send(*request);
  }
  waiting_.emplace_back(std::move(draft));
  // Requests queue behind a window of PDUs that are dissected ahead.
  while (!waiting_.empty() && (is_ready(waiting_.front().draft) || waiting_.size() > 2 * requests_.window()))
    give_out_oldest();
}

// Each draft is loaded a few turns before its own.
void Finisher::give_out_oldest() {
  constexpr std::size_t turns = 4;
  if (waiting_.size() > turns) {
    auto coming = waiting_.begin();
    Draft& first = (++coming)->draft;
    const Draft& second = (++coming)->draft;
    Draft& third = (++coming)->draft;
    prefetch_object(*++coming);
    for (const RequestPtr* request : requests_of(third)) {
      if (*request) prefetch_object(**request);
    }
    if (const Message* later = message_in(third.signal)) prefetch_items(later->layers);
    prefetch_results(second, Depth::layers);
    prefetch_results(first, Depth::fields);
    if (const Message* next = message_in(first.signal)) {
      for (const Layer& layer : next->layers) layer.fields.prefetch();
    }
  }
  Entry& oldest = waiting_.front();
  give_out(oldest.draft);
  if (oldest.then) sink_.on_time(*oldest.then);
  waiting_.pop_front();
}

void Finisher::catch_up() {
  while (!waiting_.empty()) give_out_oldest();
}

void Finisher::finish_nas(const PlainNas& nas, Message& message) {
  Dissection& outer = requests_.wait(nas.message).nas();
  if (outer.layers.empty()) {
    message.unreadable = undecodable(strata().nas, outer.crashed);
    return;
  }
  const std::size_t first = message.layers.size();
  Dissection* whole = nas.whole ? &requests_.wait(nas.whole).nas() : nullptr;
  if (whole != nullptr && is_sound(*whole, message.direction) &&
      whole->layers.front().kind == outer.layers.front().kind) {
    add_layers(message, *whole, false);
  } else {
    add_layers(message, outer, nas.message->shared);
  }
  for (Layer& layer : std::span(message.layers).subspan(first)) add_protection(layer, nas.protection);
}

void Finisher::finish_sip(const RequestPtr& sip, Message& message) {
  Dissection& dissection = requests_.wait(sip).job.result.outer;
  if (dissection.crashed) sink_.on_signal(crash_warning(Syntax::sip, message.frames.front()));
  add_layers(message, dissection, sip->shared);
  if (!message.unreadable && (message.layers.empty() || !message.layers.front().fields["cseq"])) {
    message.unreadable = undecodable(strata().sip, dissection.crashed);
  }
}

void Finisher::store_pdus(const Draft& draft, Message& message) {
  MessagePdus pdus = attached_pdus(message);
  if (pdus.carriers.empty() && !draft.nas && !draft.sip) return;
  // A carrier is given out once for each NAS message in it, and paging once for each UE that it calls.
  const auto* signalling = std::get_if<Signalling>(&draft.signal);
  const bool may_repeat = !pdus.carriers.empty() && signalling != nullptr &&
                          (signalling->is_paging || message.layers.back().fields["continued"]);
  const Bytes bytes = pdus.carriers.empty() ? Bytes() : pdus.carriers.front().bytes;
  if (may_repeat && carrier_.frame == message.frames.front() && carrier_.bytes == bytes) {
    ++carrier_.position;
  } else {
    carrier_ = {message.frames.front(), bytes, carrier_.number + 1};
  }
  pdus.carrier_number = carrier_.number;
  if (draft.nas) pdus.plain.push_back({whole_plain_pdu(*draft.nas), carrier_.position});
  if (draft.sip) pdus.plain.push_back({draft.sip->job.pdu});
  message.pdus = store_->store(pdus);
}

void Finisher::give_out(Draft& draft) {
  if (Message* message = message_in(draft.signal)) {
    if (store_ != nullptr && !message->relayed) store_pdus(draft, *message);
    if (draft.nas) finish_nas(*draft.nas, *message);
    if (draft.sip) finish_sip(draft.sip, *message);
    // Hidden bytes and text are the PDUs that a layer carries, and keys. The links are done with both.
    for (Layer& layer : message->layers) layer.fields.drop_hidden_text();
  }
  sink_.on_signal(std::move(draft.signal));
}

}  // namespace sigverdict
