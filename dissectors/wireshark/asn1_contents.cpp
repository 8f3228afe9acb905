#include "dissectors/wireshark/asn1_contents.h"

#include "dissectors/wireshark/asn1_schema.h"
#include "dissectors/wireshark/field_table.h"
#include "dissectors/wireshark/registry.h"
#include "dissectors/wireshark/tree_values.h"
#include "dissectors/wireshark/workbench.h"

namespace sigverdict {
namespace {

class Asn1Contents : public ContentReader {
 public:
  const FieldSpec* of(const MessageKind& kind) override { return schema_.message(kind); }

  // A later release may have further IEs.
  const FieldSpec* unplaced(const Protocol& protocol, std::string_view name) override {
    const FieldSpec* first = nullptr;
    for (const header_field_info* field : registered_fields(protocol.stratum->name == "ran" ? protocol.name : "")) {
      const FieldSpec* made = field->name == name ? schema_.lone_field(*field) : nullptr;
      if (first == nullptr) first = made;
    }
    return first;
  }

  bool can_hold(const MessageKind& kind, std::string_view wireshark_field) override {
    const auto [held, is_new] = held_.try_emplace(&kind);
    if (std::set<const FieldSpec*> seen; is_new) collect(*of(kind), seen, held->second);
    // What a dissector adds to the ASN.1, such as the digits of an IMSI, has no place in the schema.
    const header_field_info* field = proto_registrar_get_byname(std::string(wireshark_field).c_str());
    const bool is_asn1 =
        field != nullptr && plain_spelling(wireshark_field).find(plain_spelling(field->name)) != std::string::npos;
    return held->second.contains(wireshark_field) || (field != nullptr && !is_asn1);
  }

  void extract(const Protocol& protocol, const FieldSpec& field) override {
    // A message that has been read since may give a field further holders.
    if (std::exchange(schema_size_, schema_.fields().size()) != schema_.fields().size()) with_holders_.clear();
    const auto extract_one = [&](const Asn1Field& wanted) {
      keep(wanted);
      decode_within(protocol, proto_registrar_get_parent(wanted.id));
    };
    if (field.reach == FieldSpec::Reach::child) return extract_one(static_cast<const Asn1Field&>(field));
    for (const Asn1Field& candidate : schema_.fields()) {
      if (candidate.name == field.name) extract_one(candidate);
    }
  }

  void extract_all() override {
    for (const Asn1Field& field : schema_.fields()) keep(field.id);
    for (const Protocol& protocol : field_table().vocabulary.protocols) {
      if (protocol.stratum->name != "ran" && protocol.stratum->name != "rrc") continue;
      for (const char* radio : {"nr-rrc", "lte_rrc"}) decode_within(protocol, proto_get_id_by_filter_name(radio));
    }
  }

  void read(DissectedLayer& layer, Fields& out) override {
    country_.clear();
    if (layer.node != nullptr) add_children(*layer.node, std::nullopt, false, out);
  }

 private:
  static void collect(const FieldSpec& field, std::set<const FieldSpec*>& seen, std::set<std::string_view>& names) {
    for (const FieldSpec* member : field.members) {
      if (!seen.insert(member).second) continue;
      names.insert(proto_registrar_get_abbrev(static_cast<const Asn1Field*>(member)->id));
      collect(*member, seen, names);
    }
  }

  void keep(int id) {
    const auto index = static_cast<std::size_t>(id);
    if (index >= kept_.size()) kept_.resize(index + 1);
    if (!kept_[index]) prime_field(id);
    kept_[index] = true;
  }

  // With all that may hold it: Wireshark hangs a field under the nearest one that is kept.
  void keep(const Asn1Field& field) {
    if (!with_holders_.insert(field.id).second) return;
    keep(field.id);
    for (const FieldSpec* member : field.members) {
      const bool makes_value = field.coding == Asn1Field::Coding::plmn_digits;
      if (makes_value || member->name == "id") keep(static_cast<const Asn1Field*>(member)->id);
      if (makes_value && member->list) keep(static_cast<const Asn1Field*>(member->members.front())->id);
    }
    for (const int holder : schema_.holders(field.id)) keep(*schema_.named(holder, std::nullopt));
  }

  // `element` is the identifier of the IE whose value the children are.
  void add_children(proto_node& parent, std::optional<std::int64_t> element, bool in_list, Fields& out) {
    std::optional<std::int64_t> identifier;
    for (proto_node* node = parent.first_child; node != nullptr; node = node->next) {
      const int id = node->finfo->hfinfo->id;
      const auto index = static_cast<std::size_t>(id);
      const Asn1Field* field = index < kept_.size() && kept_[index] ? schema_.named(id, element) : nullptr;
      if (field == nullptr) {
        add_children(*node, std::nullopt, in_list, out);
        continue;
      }
      // Wireshark adds hints to some lists, such as the band that each need for gaps is about.
      if (in_list && proto_item_is_generated(node)) continue;
      const Fields::Open open = add_asn1_value(out, *field, *node, country_);
      // What the schema does not know a container to hold is a layer of its own, or depends on earlier PDUs.
      if (!field->members.empty() || field->wrapper)
        add_children(*node, field->wrapper ? identifier : std::nullopt, field->list, out);
      out.close(open);
      if (field->name == "id") identifier = number_of(*node->finfo);
    }
  }

  Asn1Schema schema_;
  std::vector<bool> kept_;  ///< By Wireshark's id.
  std::map<const MessageKind*, std::set<std::string_view>> held_;
  std::set<int> with_holders_;
  std::size_t schema_size_ = 0;
  std::string country_;
};

}  // namespace

std::unique_ptr<ContentReader> make_asn1_contents() { return std::make_unique<Asn1Contents>(); }

}  // namespace sigverdict
