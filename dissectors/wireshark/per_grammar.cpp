#include "dissectors/wireshark/per_grammar.h"

#include <array>

extern "C" {
#include <epan/exceptions.h>
}

#include "dissectors/wireshark/asn1_values.h"
#include "dissectors/wireshark/table_text.h"
#include "dissectors/wireshark/tree_values.h"
#include "dissectors/wireshark/trial.h"
#include "dissectors/wireshark/workbench.h"

namespace sigverdict {
namespace {

std::optional<PerCall> heard_call;

void end_probe_at_first_call(const PerCall& call) {
  heard_call = call;
  THROW(ReportedBoundsError);
}

std::optional<PerCall> first_call_of(const PerRule& rule) {
  constexpr std::array<std::uint8_t, 16> zeros{};
  heard_call.reset();
  run_in_packet(zeros, [&](tvbuff_t* bytes, packet_info* packet, proto_tree* tree) {
    prepare_packet_for(rule.protocol, bytes, packet);
    asn1_ctx_t context;
    asn1_ctx_init(&context, ASN1_ENC_PER, rule.aligned, packet);
    per_listener = end_probe_at_first_call;
    if (rule.handle != nullptr) try_dissector(rule.handle, bytes, packet, tree);
    if (rule.dissector != nullptr) try_in_wireshark([&] { rule.dissector(bytes, packet, tree, nullptr); });
    if (rule.function != nullptr) try_in_wireshark([&] { rule.function(bytes, 0, &context, tree, rule.field); });
    per_listener = nullptr;
  });
  return heard_call;
}

const header_field_info& field_of(const PerRule& rule) {
  return *proto_registrar_get_nth(static_cast<guint>(rule.field));
}

// TS 38.413 9.4.3 and 9.4.8, and the same in S1AP and F1AP.
dissector_table_t table_of_values(const PerRule& open_type) {
  const std::string_view holder = open_type.holder > 0 ? proto_registrar_get_name(open_type.holder) : "";
  const std::string_view name = field_of(open_type).name;
  const char* table = holder == "initiatingMessage"     ? ".proc.imsg"
                      : holder == "successfulOutcome"   ? ".proc.sout"
                      : holder == "unsuccessfulOutcome" ? ".proc.uout"
                      : name == "extensionValue"        ? ".extension"
                                                        : ".ies";
  if (holder.starts_with("PrivateIE") || (name != "value" && name != "extensionValue")) return nullptr;
  return find_dissector_table((std::string(proto_get_protocol_filter_name(open_type.protocol)) + table).c_str());
}

}  // namespace

PerGrammar::PerGrammar() {
  for_each_table_row([](std::string_view path) { return path.ends_with("/contents/per.table"); },
                     [&](const Words& words) {
                       const auto inspection = static_cast<Inspection>(position_in("harmless plmn", words[0]));
                       for (std::size_t i = 2; i < words.size(); ++i)
                         inspections_[words[1] + ' ' + plain_spelling(words[i])] = inspection;
                     });
  for (const SyntaxInfo& syntax : all_syntaxes())
    of_syntax_.push_back(handle_rule(find_dissector(std::string(syntax.dissector).c_str())));
}

PerRule* PerGrammar::handle_rule(dissector_handle_t dissector) {
  PerRule*& rule = by_handle_[dissector];
  if (rule == nullptr)
    rule =
        &rules_.emplace_back(PerRule{.handle = dissector, .protocol = dissector_handle_get_protocol_index(dissector)});
  return rule;
}

PerRule* PerGrammar::of_value(PerRule& open_type, std::uint32_t identifier) {
  dissector_handle_t dissector = dissector_get_uint_handle(open_type.table, identifier);
  if (dissector == nullptr) return nullptr;
  if (identifier >= open_type.values.size()) open_type.values.resize(identifier + 1);
  return open_type.values[identifier] = handle_rule(dissector);
}

// An open type has one function and one field for all that may hold it.
PerRule* PerGrammar::member_rule(const PerRule& holder, per_type_fn function, int field) {
  const bool is_value = field > 0 && std::string_view(proto_registrar_get_name(field)) == "value";
  PerRule*& rule = by_member_[{function, field, is_value ? holder.field : -1}];
  if (rule != nullptr) return rule;
  return rule = &rules_.emplace_back(PerRule{.aligned = holder.aligned,
                                             .field = field,
                                             .function = function,
                                             .protocol = holder.protocol,
                                             .holder = holder.field});
}

template <typename Member>
void PerGrammar::take_members(PerRule& rule, const Member* members) {
  const bool is_group = rule.kind == PerRule::Kind::extension_group;
  rule.extensible = !is_group && members->extension != ASN1_NO_EXTENSIONS;
  for (const bool of_root : {true, false}) {
    for (const Member* member = members; member->p_id != nullptr; ++member) {
      if (of_root != (is_group || member->extension != ASN1_NOT_EXTENSION_ROOT)) continue;
      PerRule::Member& made =
          rule.members.emplace_back(PerRule::Member{member_rule(rule, member->func, *member->p_id)});
      if constexpr (std::is_same_v<Member, per_choice_t>) {
        made.number = member->value;
      } else {
        made.optional = of_root && member->optional == ASN1_OPTIONAL;
      }
      rule.roots += of_root ? 1 : 0;
      rule.optionals += made.optional ? 1 : 0;
    }
  }
}

bool PerGrammar::take_string(PerRule& rule, const PerCall& call) {
  constexpr std::int64_t widest_number = 56;
  if (call.contained != nullptr)
    rule.members.push_back({&rules_.emplace_back(PerRule{.dissector = call.contained, .protocol = rule.protocol})});
  if (!call.is_inspected) return call.field == rule.field && field_of(rule).type == FT_BYTES;
  const auto listed =
      inspections_.find(std::string(proto_get_protocol_filter_name(rule.protocol)) + ' ' + type_name(field_of(rule)));
  if (listed == inspections_.end()) return false;
  rule.is_plmn = listed->second == Inspection::plmn;
  if (!rule.is_number) return field_of(rule).type == FT_BYTES;
  const std::int64_t bits = rule.most * (rule.kind == PerRule::Kind::octet_string ? 8 : 1);
  return call.field == -1 && rule.least == rule.most && !rule.extensible && bits <= widest_number;
}

bool PerGrammar::take_call(PerRule& rule, const PerCall& call) {
  using Kind = PerRule::Kind;
  constexpr std::int64_t widest_range = std::int64_t{1} << 56;
  rule.kind = call.kind;
  rule.aligned = call.aligned;
  rule.extensible = call.extensible;
  rule.least = call.kind == Kind::integer ? call.least : std::max<std::int64_t>(call.least, 0);
  rule.most = call.most;
  if (rule.function == nullptr || call.kind == Kind::extension_group) rule.field = call.field;
  const bool is_string = call.kind == Kind::bit_string || call.kind == Kind::octet_string;
  if (call.kind != Kind::extension_group) {
    // What has no override, such as a character string, shows as a part of it: a field of the PER decoder itself.
    if (rule.field <= 0 || field_of(rule).parent != rule.protocol || (call.field != rule.field && !is_string))
      return false;
    rule.is_number = natural_shape(field_of(rule)) == Shape::number;
  }
  switch (call.kind) {
    case Kind::integer:
      // Where both bounds are below zero, only the field's type tells.
      if (field_of(rule).type == FT_INT32 && rule.most > INT32_MAX) {
        rule.least = static_cast<std::int32_t>(rule.least);
        rule.most = static_cast<std::int32_t>(rule.most);
      }
      return rule.is_number && rule.least > -widest_range && rule.least <= rule.most && rule.most < widest_range / 2;
    case Kind::enumerated: return call.numbers == nullptr && rule.most >= 0;
    case Kind::bit_string:
    case Kind::octet_string: return take_string(rule, call);
    case Kind::list: rule.members.push_back({member_rule(rule, call.members->func, *call.members->p_id)}); return true;
    case Kind::choice: take_members(rule, call.alternatives); return rule.roots > 0;
    case Kind::sequence:
    case Kind::extension_group: take_members(rule, call.members); return true;
    case Kind::open_type: return (rule.table = table_of_values(rule)) != nullptr;
    default: return true;
  }
}

void PerGrammar::learn(PerRule& rule) {
  const std::optional<PerCall> call = first_call_of(rule);
  rule.state = call && take_call(rule, *call) ? PerRule::State::unconfirmed : PerRule::State::refused;
}

}  // namespace sigverdict
