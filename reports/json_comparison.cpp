#include "reports/json_text.h"
#include "reports/reports.h"

namespace sigverdict {
namespace {

using reports::JsonText;

void write_faults(JsonText& json, std::string_view name, const std::vector<Fault>& faults) {
  json.key(name).array(faults, [&](const Fault& fault) {
    const FaultKey& key = fault.key;
    json.open('{').key("test").string(key.test).key("verdict").string(to_string(fault.verdict));
    json.key("procedure").string(key.procedure).key("step").string(key.step).key("side").string(to_string(key.side));
    if (!key.reject_cause.empty()) json.key("reject_cause").string(key.reject_cause);
    json.key("reason").string(fault.reason).key("runs").number(fault.runs).close('}');
  });
}

}  // namespace

std::string json_comparison(const Comparison& comparison) {
  JsonText json;
  json.open('{').key("exit_code").number(static_cast<std::uint64_t>(comparison.exit_code));
  json.key("expectations").array(comparison.expectations, [&](const ExpectationResult& result) {
    json.open('{').key("test").string(result.wanted.test).key("verdict").string(to_string(result.wanted.verdict));
    json.key("met").literal(result.is_met() ? "true" : "false");
    json.key("runs").number(result.runs).key("unexpected_runs").number(result.unexpected_runs).close('}');
  });
  if (comparison.criteria.baseline) json.key("baseline").string(comparison.criteria.baseline->path);
  write_faults(json, "new", comparison.new_faults);
  write_faults(json, "known", comparison.known_faults);
  write_faults(json, "mended", comparison.mended_faults);
  json.key("missing").array(comparison.missing_tests, [&](const std::string& test) { json.string(test); });
  json.key("slower").array(comparison.slowdowns, [&](const Slowdown& slowdown) {
    json.open('{').key("test").string(slowdown.test).key("median").seconds(slowdown.now);
    json.key("baseline_median").seconds(slowdown.before).close('}');
  });
  return json.close('}').take();
}

}  // namespace sigverdict
