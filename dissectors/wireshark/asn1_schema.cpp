#include "dissectors/wireshark/asn1_schema.h"

#include "dissectors/notices.h"
#include "dissectors/syntax.h"
#include "dissectors/wireshark/field_table.h"
#include "dissectors/wireshark/library.h"
#include "dissectors/wireshark/registry.h"
#include "dissectors/wireshark/table_text.h"
#include "dissectors/wireshark/tree_values.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

const header_field_info& registered(int id) { return *proto_registrar_get_nth(static_cast<guint>(id)); }

std::string protocol_of(const header_field_info& field) {
  std::string_view name = field.abbrev;
  return std::string(take_until(name, '.'));
}

bool is_one_of(std::string_view name, std::initializer_list<std::string_view> names) {
  return std::ranges::count(names, name) > 0;
}

// ProtocolIE-Container and its kin, which hold other IEs in each place.
bool is_generic(const header_field_info& field) {
  const std::string type = type_name(field);
  return type.starts_with("protocolie") || type.starts_with("protocolextension") ? !type.ends_with("id") : false;
}

bool is_open_type(const header_field_info& field, const Asn1Field& holder) {
  return is_one_of(field.name, {"value", "extensionValue"}) && is_generic(registered(holder.id));
}

bool is_channel_level(std::string_view name) {
  return is_one_of(name, {"message", "c1", "c2", "c3"}) || name.starts_with("messageClassExtension");
}

bool is_wrapper(const header_field_info& field) {
  const std::string_view name = field.name;
  return is_channel_level(name) || name.starts_with("criticalExtensions") || name.starts_with("nonCriticalExtension") ||
         name == "setup" || is_generic(field) ||
         (field.blurb != nullptr && std::string_view(field.blurb).ends_with("_IEs"));
}

// Private IEs have a field of the same name.
const std::vector<std::pair<std::int64_t, std::string>>& identifiers_of(const std::string& protocol) {
  static std::map<std::string, std::vector<std::pair<std::int64_t, std::string>>> known;
  const auto [identifiers, is_new] = known.try_emplace(protocol);
  for (const header_field_info* field :
       is_new ? registered_fields(protocol) : std::vector<const header_field_info*>()) {
    if (std::string_view(field->name) == "id" && type_name(*field) == "protocolieid")
      identifiers->second = described_values(*field);
  }
  return identifiers->second;
}

}  // namespace

Asn1Schema::Asn1Schema() {
  start_wireshark();
  if (probe({.dissector = find_dissector("nr-rrc.ul.ccch")}).structures.empty())
    on_notice("this libwireshark hides how ASN.1 types nest, so RRC, NGAP, S1AP and F1AP have only their short names");
  std::string protocol;
  for_each_table_row([](std::string_view path) { return path.ends_with("/contents/ran.table"); },
                     [&](const Words& words) {
                       if (words[0] == "protocol") return void(protocol = words.at(1));
                       std::vector<std::uint32_t>& held = elements_by_type_[protocol + '.' + plain_spelling(words[0])];
                       for (std::size_t i = 1; i < words.size(); ++i)
                         held.push_back(static_cast<std::uint32_t>(std::stoul(words[i])));
                     });
}

void Asn1Schema::find_rrc_messages(const PerStructure& structure) {
  for (const PerDecoder& member : structure.members) {
    if (member.field < 0) continue;
    decoders_.emplace(registered(member.field).abbrev, member);
    if (!is_channel_level(registered(member.field).name)) continue;
    for (const PerStructure& inner : probe(member).structures) find_rrc_messages(inner);
  }
}

void Asn1Schema::find_messages(const Protocol& protocol) {
  const auto add = [&](dissector_handle_t dissector) {
    PerType type = dissector != nullptr ? probe({.dissector = dissector}) : PerType();
    if (type.structures.empty()) return type;
    type.field = type.structures.front().field;
    decoders_.emplace(registered(type.field).abbrev, PerDecoder{type.field, nullptr, dissector});
    return type;
  };
  if (protocol.stratum->name == "rrc") {
    for (const SyntaxInfo& channel : all_syntaxes()) {
      if (channel.protocol != protocol.name) continue;
      for (const PerStructure& structure : add(find_dissector(std::string(channel.dissector).c_str())).structures)
        find_rrc_messages(structure);
    }
    return;
  }
  constexpr guint32 procedure_codes = 256;
  for (const char* outcome : {".proc.imsg", ".proc.sout", ".proc.uout"}) {
    dissector_table_t table = find_dissector_table((protocol.name + outcome).c_str());
    for (guint32 code = 0; table != nullptr && code < procedure_codes; ++code)
      add(dissector_get_uint_handle(table, code));
  }
}

const FieldSpec* Asn1Schema::message(const MessageKind& kind) {
  if (const auto known = messages_.find(&kind); known != messages_.end()) return &known->second;
  if (searched_.insert(kind.protocol).second) find_messages(*kind.protocol);
  for (const MessageMarkers& markers : field_table().markers) {
    for (const MessageElement& marker : markers.elements) {
      const auto decoder = marker.kind == &kind ? decoders_.find(marker.field) : decoders_.end();
      if (decoder == decoders_.end()) continue;
      ContentField& group = messages_.emplace(&kind, contents_group()).first->second;
      group.members = field(decoder->second, "", nullptr)->members;
      return &group;
    }
  }
  return nullptr;
}

const Asn1Field* Asn1Schema::lone_field(const header_field_info& field) {
  if (is_key(field)) return nullptr;
  Asn1Field*& known = by_id_[field.id];
  if (known == nullptr) fill(*(known = &fields_.emplace_back(field, 0, false)), {}, "");
  return known;
}

const Asn1Field* Asn1Schema::named(int id, std::optional<std::int64_t> element) const {
  if (const auto found = element ? element_names_.find({id, *element}) : element_names_.end();
      found != element_names_.end())
    return found->second;
  const auto found = by_id_.find(id);
  return found != by_id_.end() ? found->second : nullptr;
}

// `owner` is the type that says which IEs a generic container holds.
Asn1Field* Asn1Schema::field(const PerDecoder& decoder, const std::string& owner, const PerDecoder* selector) {
  const header_field_info& source = registered(decoder.field);
  if (const auto known = by_id_.find(decoder.field); known != by_id_.end() && !is_generic(source)) {
    if (!decoder.contained.empty()) fill(*known->second, {.structures = decoder.contained}, owner);
    return known->second;
  }
  PerType type = source.type == FT_BOOLEAN ? PerType() : probe(decoder, source.type == FT_BYTES ? selector : nullptr);
  type.structures.insert(type.structures.end(), decoder.contained.begin(), decoder.contained.end());
  const bool is_constructed = !type.structures.empty() && type.structures.front().field == decoder.field;
  Asn1Field& made = fields_.emplace_back(source, type.fixed_bits, is_constructed);
  by_id_.emplace(decoder.field, &made);
  fill(made, type, owner);
  return &made;
}

void Asn1Schema::fill(Asn1Field& field, const PerType& type, const std::string& owner) {
  const header_field_info& source = registered(field.id);
  field.wrapper |= is_wrapper(source);
  for (const PerStructure& structure : type.structures) {
    if (structure.field == field.id) {
      add_members(field, structure, is_generic(source) ? owner : protocol_of(source) + '.' + type_name(source));
    } else if (structure.field >= 0) {
      const bool is_new = !by_id_.contains(structure.field);
      if (is_new) by_id_[structure.field] = &fields_.emplace_back(registered(structure.field), 0, true);
      Asn1Field& contained = *by_id_[structure.field];
      if (is_new) fill(contained, {.structures = {structure}}, "");
      contained.wrapper = true;
      adopt(field, &contained);
    }
  }
  // Its octets would show the keys inside it, also where Wireshark does not decode them.
  const std::string name = plain_spelling(source.name);
  const bool is_opaque = name.find("transparentcontainer") != std::string::npos || name == "rrccontainer" ||
                         name.starts_with("handoverpreparationinformation");
  if (field.type == FieldType::bytes && (is_opaque || key_holders_.contains(field.id))) field.type = FieldType::group;
}

void Asn1Schema::add_members(Asn1Field& holder, const PerStructure& structure, const std::string& owner) {
  holder.list |= structure.is_list;
  const PerDecoder* selector = nullptr;
  for (const PerDecoder& member : structure.members) {
    if (member.field <= 0) {
      for (const PerStructure& group : probe({0, member.function}).structures) add_members(holder, group, owner);
      continue;
    }
    const header_field_info& source = registered(member.field);
    if (is_key(source)) {
      key_holders_.insert(holder.id);
    } else if (is_open_type(source, holder)) {
      add_elements(holder, source, owner);
    } else {
      Asn1Field* made = field(member, owner, selector);
      made->wrapper |= structure.is_list;
      adopt(holder, made);
      if (made->name.ends_with("-Type") && made->members.empty()) selector = &member;
    }
  }
}

void Asn1Schema::add_elements(Asn1Field& holder, const header_field_info& open_type, const std::string& owner) {
  Asn1Field& value = fields_.emplace_back(open_type, 0, true);
  by_id_.emplace(value.id, &value);
  value.wrapper = true;
  const std::string table = protocol_of(open_type) + (value.name == "value" ? ".ies" : ".extension");
  if (const auto listed = elements_by_type_.find(owner); listed != elements_by_type_.end()) {
    for (const std::uint32_t identifier : listed->second) adopt(value, element(table, identifier));
  }
  adopt(holder, &value);
}

// An IE goes by its identifier's name, for several IEs share one type.
const Asn1Field* Asn1Schema::element(const std::string& table, std::uint32_t identifier) {
  const auto [known, is_new] = elements_.try_emplace({table, identifier});
  dissector_table_t dissectors = find_dissector_table(table.c_str());
  if (!is_new || dissectors == nullptr) return known->second;
  const PerDecoder decoder{.dissector = dissector_get_uint_handle(dissectors, identifier)};
  const int id = decoder.dissector != nullptr ? probe(decoder).field : -1;
  if (id < 0 || is_key(registered(id))) return nullptr;

  const header_field_info& source = registered(id);
  std::string name = source.name;
  PerDecoder handover_type;
  const std::string protocol = table.substr(0, table.find('.'));
  for (const auto& [number, text] : identifiers_of(protocol)) {
    if (number == identifier && text.starts_with("id-")) name = text.substr(3);
    if (text == "id-HandoverType")
      handover_type.dissector = dissector_get_uint_handle(dissectors, static_cast<guint32>(number));
  }
  const Asn1Field* type =
      field({id, nullptr, decoder.dissector}, "", handover_type.dissector != nullptr ? &handover_type : nullptr);
  Asn1Field& made = fields_.emplace_back(*type);
  made.other_names = {std::exchange(made.name, name)};
  made.wrapper = false;
  element_names_[{id, identifier}] = &made;
  return known->second = &made;
}

void Asn1Schema::adopt(Asn1Field& holder, const Asn1Field* member) {
  if (member == nullptr || std::ranges::count(holder.members, member) > 0) return;
  holder.members.push_back(member);
  holders_[member->id].insert(holder.id);
  if (key_holders_.contains(member->id)) key_holders_.insert(holder.id);
}

}  // namespace sigverdict
