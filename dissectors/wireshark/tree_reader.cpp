#include "dissectors/wireshark/tree_reader.h"

#include <fmt/core.h>

#include "dissectors/wireshark/contents.h"
#include "dissectors/wireshark/library.h"
#include "dissectors/wireshark/registry.h"
#include "dissectors/wireshark/tree_values.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using namespace std::string_view_literals;
using Extent = FieldSource::Extent;

// Whether the dissectors that we run for a protocol can give this field.
bool belongs_to(const Protocol& protocol, std::string_view field) {
  static const std::map<std::string_view, std::string_view> prefixes = {
      {"nr", "nr-rrc."},
      {"lte", "lte-rrc."},
      {"umts", "rrc."},
      {"ngap", "ngap. e212."},
      {"s1ap", "s1ap. e212."},
      {"f1ap", "f1ap. e212."},
      {"ranap", "ranap. sccp. m3ua. e212."},
      {"sip", "sip. sdp. mime_multipart."},
  };
  const auto listed = prefixes.find(protocol.name);
  std::string_view rest = listed != prefixes.end() ? listed->second : "nas_ nas- gsm_a. e212. 3gpp.";
  while (!rest.empty()) {
    if (field.starts_with(take_until(rest, ' '))) return true;
  }
  return false;
}

bool lacks_its_sdp(const Layer& sip) {
  return equal_ignoring_case(sip.fields["content_type"].text(), "application/sdp") && !sip.fields["sdp"];
}

// Wireshark gives some numbers under an old and a new name.
bool is_given_twice(const TreeNode& a, const TreeNode& b) {
  if (a.field == b.field || a.origin == nullptr) return false;
  field_info& first = *a.origin->finfo;
  field_info& second = *b.origin->finfo;
  if (!number_of(first) || number_of(first) != number_of(second)) return false;
  // S1AP's second one has no place of its own. Two digits of a PLMN may share an octet, and then share their name.
  return second.length == 0 ||
         (first.start == second.start && std::string_view(first.hfinfo->abbrev) != second.hfinfo->abbrev);
}

const MessageKind* sip_kind(const Protocol& sip, const Fields& fields) {
  if (const std::optional<std::int64_t> status = fields["status"].number()) {
    const std::int64_t lowest = 100;
    const std::vector<const MessageKind*>& responses = sip.groups.find("Response")->second;
    return *status >= lowest && *status - lowest < std::ssize(responses)
               ? responses[static_cast<std::size_t>(*status - lowest)]
               : nullptr;
  }
  if (!fields["method"]) return nullptr;
  const MessageKind* request = sip.find(fields["method"].text());
  return request != nullptr && !request->response ? request : sip.find("Other");
}

}  // namespace

TreeReader::Uses& TreeReader::keep(header_field_info& field) {
  const auto id = static_cast<std::size_t>(field.id);
  if (id >= index_by_id_.size()) index_by_id_.resize(id + 1);
  if (index_by_id_[id] == 0) {
    index_by_id_[id] = static_cast<std::uint16_t>(uses_.size());
    uses_.emplace_back();
    primed_.push_back(&field);
    field.ref_type = HF_REF_TYPE_DIRECT;  // Primed: an invisible tree leaves out all other fields.
  }
  return uses_[index_by_id_[id]];
}

void TreeReader::prime(int id) { keep(*proto_registrar_get_nth(static_cast<guint>(id))); }

void TreeReader::prime_again() {
  for (header_field_info* field : primed_) field->ref_type = HF_REF_TYPE_DIRECT;
}

template <typename Change>
bool TreeReader::bind(std::string_view name, Change change) {
  header_field_info* field = find_field(name);
  if (field == nullptr) return false;
  // ASN.1 dissectors register one name many times.
  while (field->same_name_prev_id != -1) field = proto_registrar_get_nth(static_cast<guint>(field->same_name_prev_id));
  for (; field != nullptr; field = field->same_name_next) change(keep(*field));
  return true;
}

bool TreeReader::bind_row(const FieldRow& row) {
  bool found = row.sources.empty();
  for (const FieldSource& source : row.sources) {
    found |= bind(source.name, [&](Uses& uses) {
      const std::pair use(&row, source.extent);
      if (std::ranges::count(uses.rows, use) == 0) uses.rows.push_back(use);
      uses.shapes_holder |= source.extent == Extent::holder;
      (row.shape == Shape::group ? uses.has_groups : uses.has_values) |= source.extent != Extent::holder;
      uses.runs_on |= source.extent == Extent::onwards;
    });
  }
  return found;
}

TreeReader::TreeReader(FieldTable& table) : table_(table), uses_(1) {
  std::vector<std::string> missing;
  const auto require = [&](const std::string& name, auto change) {
    if (!bind(name, change)) missing.push_back(name);
  };
  for (const FieldRow& row : table.rows) {
    if (!bind_row(row)) missing.push_back(row.sources.front().name);
  }
  for (const MessageMarkers& markers : table.markers) {
    if (!markers.type_field.empty()) {
      require(markers.type_field, [&](Uses& uses) {
        uses.type_of = &markers;
        uses.shapes_holder = true;
      });
    }
    for (const MessageElement& element : markers.elements)
      require(element.field, [&](Uses& uses) { uses.marks = element.kind; });
    for (const std::string& name : markers.problem_fields) require(name, [](Uses& uses) { uses.problem = true; });
  }
  for (const char* name : {"_ws.malformed", "_ws.short"}) require(name, [](Uses& uses) { uses.problem = true; });
  if (!missing.empty()) {
    throw UserError(fmt::format("Wireshark {} is not supported: it lacks the fields {}", wireshark_version(),
                                joined(missing, ", ")));
  }
}

const FieldSpec* TreeReader::add_direct_field(const Protocol& protocol, std::string_view name) {
  const header_field_info* field = find_field(name);
  if (field == nullptr || !belongs_to(protocol, name) || holds_keys(name)) return nullptr;
  if (const FieldSpec* known = protocol.fields.find(name)) return known;
  Protocol& owner = *std::ranges::find(table_.vocabulary.protocols, protocol.name, &Protocol::name);
  const Shape shape = natural_shape(*field);
  FieldSpec& spec = owner.fields.children.emplace_back(FieldSpec{std::string(name), type_of(shape)});
  spec.yields = true;
  bind_row(table_.rows.emplace_back(FieldRow{&protocol, &spec, nullptr, shape, {{Extent::itself, spec.name}}}));
  return &spec;
}

bool TreeReader::needs_subtrees(const Protocol& outermost) {
  return outermost.name != "sip"sv && outermost.stratum->name != "rrc"sv;
}

void TreeReader::prime(const Protocol& outermost) {
  proto_registrar_get_nth(static_cast<guint>(hf_text_only))->ref_type =
      needs_subtrees(outermost) ? HF_REF_TYPE_DIRECT : HF_REF_TYPE_NONE;
}

int TreeReader::parent_item(const FieldRow& row, Place place) const {
  if (row.protocol != drafts_[place.draft].protocol) return none;
  if (row.parent == nullptr) return drafts_[place.draft].root;
  for (std::size_t i = open_groups_.size(); i-- > place.first_group;) {
    if (items_[static_cast<std::size_t>(open_groups_[i])].row == row.parent) return open_groups_[i];
  }
  return none;
}

int TreeReader::add_item(const FieldRow& row, const TreeNode* source, int parent) {
  const int index = static_cast<int>(items_.size());
  items_.push_back({&row, source});
  Item& holder = items_[static_cast<std::size_t>(parent)];
  (holder.last_child == none ? holder.first_child : items_[static_cast<std::size_t>(holder.last_child)].next_sibling) =
      index;
  holder.last_child = index;
  return index;
}

// A Wireshark field may feed several rows. Those of the group that was opened last get it.
void TreeReader::take_rows(const Uses& uses, const TreeNode& source, Place place, bool groups) {
  const auto wanted = [&](const auto& use) {
    return use.second != Extent::holder && (use.first->shape == Shape::group) == groups;
  };
  int latest = none;
  for (const auto& use : uses.rows) {
    if (wanted(use)) latest = std::max(latest, parent_item(*use.first, place));
  }
  if (latest == none) return;
  for (const auto& use : uses.rows) {
    const int parent = wanted(use) ? parent_item(*use.first, place) : none;
    if (parent == none || (parent != latest && !use.first->anywhere)) continue;
    const Item& previous = items_.back();
    if (!groups && previous.row == use.first && is_given_twice(*previous.source, source)) continue;
    const int item = add_item(*use.first, &source, parent);
    if (groups) open_groups_.push_back(item);
  }
}

void TreeReader::start_layer(const MessageMarkers& markers, const TreeNode& type, Place& place) {
  if (drafts_[place.draft].typed) {
    place = {drafts_.size(), open_groups_.size()};
    drafts_.push_back({.root = static_cast<int>(items_.size())});
    items_.emplace_back();
  }
  Draft& draft = drafts_[place.draft];
  draft.protocol = markers.protocol;
  draft.typed = true;
  const std::optional<std::int64_t> number =
      type.origin != nullptr ? number_of(*type.origin->finfo) : type.value.number;
  const auto code = std::ranges::find(markers.codes, number.value_or(-1), &TypeCode::code);
  if (code != markers.codes.end()) {
    draft.kind = code->kind;
    draft.direction = code->direction;
  }
}

void TreeReader::open_holders(const TreeNode& node, Place& place) {
  const FieldRow* opened = nullptr;
  for (const TreeNode* child = &node + 1; child != node.end(); child = child->end()) {
    const Uses* child_uses = uses(child->field);
    if (child_uses == nullptr || !child_uses->shapes_holder) continue;
    if (child_uses->type_of != nullptr) {
      start_layer(*child_uses->type_of, *child, place);
      drafts_[place.draft].node = node.origin;
    }
    for (const auto& [row, extent] : child_uses->rows) {
      const int parent = extent == Extent::holder && row != opened ? parent_item(*row, place) : none;
      if (parent == none) continue;
      open_groups_.push_back(add_item(*row, nullptr, parent));
      opened = row;
    }
  }
}

void TreeReader::walk(const TreeNode& node, Place place) {
  std::size_t outer_groups = open_groups_.size();
  if (const Uses* own = uses(node.field)) {
    malformed_ |= own->problem;
    Draft& draft = drafts_[place.draft];
    if (own->marks != nullptr && draft.kind == nullptr && own->marks->protocol == draft.protocol) {
      draft.kind = own->marks;
      draft.direction = own->marks->direction;
      draft.node = node.origin;
    }
    if (own->has_groups) take_rows(*own, node, place, true);
    if (own->has_values) take_rows(*own, node, place, false);
    if (own->runs_on) outer_groups = open_groups_.size();
  }
  if (node.size > 1) open_holders(node, place);
  for (const TreeNode* child = &node + 1; child != node.end(); child = child->end()) walk(*child, place);
  while (open_groups_.size() > outer_groups) open_groups_.pop_back();
}

void TreeReader::flatten(proto_node& parent) {
  for (proto_node* node = parent.first_child; node != nullptr; node = node->next) {
    const int id = node->finfo != nullptr ? node->finfo->hfinfo->id : -1;
    if (uses(id) != nullptr) {
      fields_found_.push_back(id);
    } else if (node->first_child == nullptr) {
      continue;
    }
    const FlatTree::Open open = flattened_.add(id, {}, node);
    flatten(*node);
    flattened_.close(open);
  }
}

void TreeReader::build(Fields& out, int parent) const {
  for (int index = items_[static_cast<std::size_t>(parent)].first_child; index != none;) {
    const Item& item = items_[static_cast<std::size_t>(index)];
    if (item.row->shape == Shape::group) {
      const Fields::Open group = out.add(*item.row->spec);
      build(out, index);
      out.close(group);
    } else if (item.source->origin != nullptr) {
      add_value(out, *item.row, *item.source->origin->finfo);
    } else {
      add_value(out, *item.row, item.source->value);
    }
    index = item.next_sibling;
  }
}

// Wireshark knows few of them, and only inside EPS NAS.
Dissection TreeReader::test_mode_message(ByteView pdu) const {
  const Protocol* protocol = table_.vocabulary.find_protocol("tc");
  const std::vector<TypeCode>& codes = std::ranges::find(table_.markers, protocol, &MessageMarkers::protocol)->codes;
  const auto code = std::ranges::find(codes, pdu[1], &TypeCode::code);
  const MessageKind* kind = code != codes.end() ? code->kind : protocol->find("Other");
  Dissection result{{{kind}}, kind->direction};
  result.layers[0].fields.add(protocol->fields["message_type"], pdu[1]);
  result.layers[0].fields.add(protocol->fields["parameters"], as_text(pdu.subspan(2)));
  return result;
}

Dissection TreeReader::read(proto_tree* tree, const Protocol& outermost, const Pdu& pdu, Fields* head) {
  flattened_.clear();
  fields_found_.assign(1, hf_text_only);
  flatten(*tree);
  return read(flattened_, outermost, pdu, head);
}

Dissection TreeReader::read(const FlatTree& tree, const Protocol& outermost, const Pdu& pdu, Fields* head) {
  items_.assign(1, {});
  drafts_.assign(1, {.protocol = &outermost, .root = 0});
  open_groups_.clear();
  malformed_ = false;
  walk(tree.root(), {});
  constexpr std::uint8_t test_procedures = 0x0f;  // TS 24.007 11.2.3.1.1.
  if (outermost.stratum->name == "nas"sv && pdu.bytes.size() >= 2 && pdu.bytes[0] == test_procedures)
    return test_mode_message(pdu.bytes);

  Dissection result;
  result.direction = drafts_.front().direction;
  const std::optional<Direction> direction = pdu.direction ? pdu.direction : result.direction;
  DissectedLayer dissected{.direction = direction, .pdu = pdu.bytes, .message = pdu.bytes};
  for (Draft& draft : drafts_) {
    built_.clear();
    if (head != nullptr) std::swap(built_, *std::exchange(head, nullptr));
    build(built_, draft.root);
    if (draft.protocol->name == "sip"sv) {
      draft.kind = sip_kind(*draft.protocol, built_);
    } else if (draft.kind == nullptr && !malformed_) {
      draft.kind = draft.protocol->find("Other");
    }
    if (!result.layers.empty()) {
      // A message that is only quoted: a replayed request, or one handed back with cause #90 (TS 24.501 5.4.5.3.2).
      const bool same_protocol = draft.protocol == result.layers.front().kind->protocol;
      if (same_protocol || (draft.direction && direction && draft.direction != direction)) break;
      if (draft.kind == nullptr) malformed_ = true;
    }
    if (draft.kind == nullptr) break;
    dissected.kind = draft.kind;
    dissected.node = draft.node;
    add_contents(dissected, built_);
    result.layers.push_back({draft.kind, built_});
  }
  // A body that Wireshark cannot take apart, such as an eCall's MSD, leaves the SIP message sound, unless it is the
  // SDP.
  for (Layer& layer : result.layers)
    layer.malformed = malformed_ && (outermost.name != "sip"sv || lacks_its_sdp(layer));
  return result;
}

}  // namespace sigverdict
