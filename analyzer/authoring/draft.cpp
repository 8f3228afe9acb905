#include <fmt/core.h>

#include <set>

#include "analyzer/authoring/arrow.h"
#include "analyzer/authoring/authoring.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using KindSet = std::set<const MessageKind*>;

// What comes at any time, or only carries something else, would make a rule that no second capture passes.
bool is_incidental(const MessageKind& kind) {
  for (const char* name : {"Other", "MeasurementReport", "UEAssistanceInformation", "Paging"}) {
    if (kind.name == name) return true;
  }
  const std::string& protocol = kind.protocol->name;
  return kind.protocol->stratum->name == "ran" || protocol == "ranap";
}

std::vector<const Layer*> step_layers(const Message& message, const KindSet& malformed) {
  std::vector<const Layer*> layers;
  for (const Layer& layer : message.layers) {
    if (!is_incidental(*layer.kind)) layers.push_back(&layer);
  }
  const auto is_unsound = [&](const Layer* layer) { return malformed.contains(layer->kind); };
  if (layers.empty() || layers.back()->kind->carrier || std::ranges::any_of(layers, is_unsound)) layers.clear();
  return layers;
}

std::string text_literal(std::string_view text) {
  std::string out = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') out += '\\';
    out += c >= ' ' && c < 0x7f ? c : '?';
  }
  return out + '"';
}

// Named values say what a message is for. Plain numbers are mostly identifiers, which change from run to run.
std::vector<std::string> checks_of(const std::vector<const Layer*>& layers) {
  std::vector<std::string> checks;
  for (const Layer* layer : layers) {
    const std::string prefix = layer == layers.back() ? "" : layer->kind->protocol->name + '.';
    for (const Field field : layer->fields.root().children()) {
      const FieldSpec& spec = field.spec();
      const NamedValue* named = field.number() && !spec.context ? spec.value_of(*field.number()) : nullptr;
      const bool is_name =
          spec.name == "dnn" || spec.name == "apn" || (spec.name == "uri" && field.text().starts_with("urn:"));
      std::string check;
      if (named != nullptr) check = fmt::format("{}{} == {}", prefix, spec.name, named->name);
      if (is_name && text_literal(field.text()).find('?') == std::string::npos)
        check = fmt::format("{}{} == {}", prefix, spec.name, text_literal(field.text()));
      if (spec.name == "cseq" && layer->kind->response && std::ranges::all_of(field["method"].text(), is_upper)) {
        check = fmt::format("cseq.method == {}", text_literal(field["method"].text()));
      }
      if (!check.empty() && std::ranges::count(checks, check) == 0) checks.push_back(check);
    }
  }
  return checks;
}

std::string pattern_of(const Message& message, const std::vector<const Layer*>& layers) {
  std::vector<std::string> names;
  for (const Layer* layer : layers) names.push_back(layer->kind->full_name());
  return fmt::format("{} {}", arrow(message.direction), joined(names, " / "));
}

std::string pin(const Message& first, const std::string& pattern) {
  const Field imsi = (*first.facts)["imsi"];
  return fmt::format(
      "  # The capture holds other attempts that go differently, so this picks the one that the rule was drafted "
      "from.\n"
      "  # Remove it, or say what really marks the procedure, before you use the rule on other captures.\n"
      "  opens on {} where time == {:.6f} s{}\n",
      pattern, to_seconds(first.time), imsi ? " and ue.imsi == " + text_literal(imsi.text()) : "");
}

}  // namespace

std::string draft_rule(const std::vector<MessagePtr>& messages, const DraftOptions& options) {
  KindSet malformed;
  for (const MessagePtr& message : messages) {
    for (const Layer& layer : message->layers) {
      if (layer.malformed) malformed.insert(layer.kind);
    }
  }
  std::string head;
  std::string steps;
  std::size_t count = 0;
  Time previous{};
  for (const MessagePtr& message : messages) {
    if (count > 0 && (message->unreadable || count == options.most_steps)) {
      steps += fmt::format("  # The draft ends before frame {}{}.\n", message->frames.front().number,
                           message->unreadable ? ", which cannot be read" : "");
      break;
    }
    const std::vector<const Layer*> layers =
        message->unreadable ? std::vector<const Layer*>() : step_layers(*message, malformed);
    if (layers.empty()) continue;
    const std::string pattern = pattern_of(*message, layers);
    if (count == 0 && options.pinned) head = pin(*message, pattern);
    const auto wait = std::chrono::ceil<std::chrono::seconds>(message->time - std::exchange(previous, message->time));
    const std::vector<std::string> checks = checks_of(layers);
    steps += fmt::format("  {}: {}{} for TP1", count + 1, pattern,
                         count > 0 && wait.count() > 20
                             ? fmt::format(" within {} s", std::min<std::int64_t>(2 * wait.count(), 1'000'000))
                             : "");
    steps += fmt::format("{}  # frame {}\n", checks.empty() ? "" : " {", message->frames.front().number);
    if (!checks.empty()) steps += fmt::format("       {}\n     }}\n", joined(checks, "\n       "));
    ++count;
  }
  if (count == 0) return {};
  return fmt::format(
      "# A first draft: one UE's messages, in the order in which they were captured. Delete the steps that are not "
      "part of\n"
      "# your procedure, give the others the specification's labels, and add its checks ('sigverdict rules fields').\n"
      "procedure {} {} {{\n  purpose TP1 \"The UE behaves as it did in the capture\"\n{}\n{}}}\n",
      options.id, text_literal("Drafted from " + options.capture), head, steps);
}

}  // namespace sigverdict
