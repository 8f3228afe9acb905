#include "dissectors/dissection/finisher.h"

#include <fmt/core.h>

#include "dissectors/dissection/unreadable.h"

namespace sigverdict {
namespace {

std::array<const RequestPtr*, 3> requests_of(const Draft& draft) {
  static const RequestPtr none;
  return {draft.nas ? &draft.nas->message : &none, draft.nas ? &draft.nas->whole : &none, &draft.sip};
}

bool is_ready(const Draft& draft) {
  return std::ranges::all_of(requests_of(draft), [](const RequestPtr* one) { return !*one || (*one)->job.done; });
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

// Hidden bytes and text are the PDUs that a layer carries, and keys. The links are done with both.
void drop_hidden_content(Layer& layer) {
  const auto is_content = [](const Fields::Node& node) { return node.length > 0 && node.spec->hidden; };
  if (std::ranges::none_of(layer.fields.nodes(), is_content)) return;
  std::vector<Fields::Node> nodes = layer.fields.nodes();
  std::string text;
  for (Fields::Node& node : nodes) {
    if (is_content(node)) node.length = 0;
    if (node.length == 0) continue;
    const auto start = static_cast<std::size_t>(std::exchange(node.value, std::ssize(text)));
    text.append(layer.fields.text(), start, node.length);
  }
  layer.fields = Fields(std::move(nodes), std::move(text));
}

}  // namespace

Warning crash_warning(Syntax syntax, Frame frame) {
  return {fmt::format("Wireshark's {} dissector crashed or hung on frame {}, which was left out",
                      info(syntax).dissector, frame.number)};
}

void Finisher::on_draft(Draft&& draft) {
  if (waiting_.empty() && is_ready(draft)) return give_out(draft);
  for (const RequestPtr* request : requests_of(draft)) {
    if (*request) requests_.send(*request);
  }
  waiting_.push_back(std::move(draft));
  // A mark of time comes with each message, and requests queue behind a window of PDUs that are dissected ahead.
  while (!waiting_.empty() && (is_ready(waiting_.front()) || waiting_.size() > 4 * requests_.window())) {
    give_out(waiting_.front());
    waiting_.pop_front();
  }
}

void Finisher::catch_up() {
  for (; !waiting_.empty(); waiting_.pop_front()) give_out(waiting_.front());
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

void Finisher::give_out(Draft& draft) {
  Message* message = nullptr;
  if (auto* signalling = std::get_if<Signalling>(&draft.signal)) message = &signalling->message;
  if (auto* packet = std::get_if<UserPacket>(&draft.signal)) message = &packet->message;
  if (message != nullptr) {
    if (draft.nas) finish_nas(*draft.nas, *message);
    if (draft.sip) finish_sip(draft.sip, *message);
    std::ranges::for_each(message->layers, drop_hidden_content);
  }
  sink_.on_signal(std::move(draft.signal));
}

}  // namespace sigverdict
