#include "dissectors/wireshark/nas_contents.h"

#include <random>
#include <set>

#include "dissectors/nas_framing.h"
#include "dissectors/wireshark/library.h"
#include "dissectors/wireshark/nas_layout.h"
#include "dissectors/wireshark/registry.h"
#include "dissectors/wireshark/sip_equality.h"
#include "dissectors/wireshark/table_text.h"
#include "dissectors/wireshark/tree_values.h"
#include "dissectors/wireshark/trial.h"
#include "dissectors/wireshark/workbench.h"
#include "model/ip_address.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

bool has_name(const NasElement& element) { return element.coding != NasCoding::secret && element.name != "spare"; }

bool is_container(const NasElement& element) {
  return element.coding >= NasCoding::container && element.coding <= NasCoding::secret;
}

bool has_wireshark_parts(const NasElement& element) {
  const bool is_header = element.name == "message_type" || element.name.ends_with("protocol_discriminator");
  return has_name(element) && !is_header && !is_container(element) && element.coding < NasCoding::timer;
}

bool lies_in(const field_info& field, const FoundElement& found, ByteView pdu) {
  const std::ptrdiff_t start = found.value.data() - pdu.data();
  // Wireshark leaves the length of some subtrees open.
  const int length = field.hfinfo->id == hf_text_only ? 1 : std::max(field.length, 1);
  if (field.start < start || field.start + length > start + std::ssize(found.value)) return false;
  if (found.bits == 0xff) return true;
  const bool is_high =
      field.hfinfo->bitmask != 0 ? (field.hfinfo->bitmask & 0x0f) == 0 : FI_GET_BITS_OFFSET(&field) < 4;
  return is_high == (found.bits == 0xf0);
}

// Where Wireshark reads less of a value than its length says, it takes the rest for further elements.
bool is_misread(const field_info& element, const FoundElement& found, ByteView pdu) {
  return element.hfinfo->id == hf_text_only && element.start > found.value.data() - pdu.data() &&
         element.start < found.value.data() - pdu.data() + std::ssize(found.value);
}

// The node whose children are a message's elements.
const proto_node& elements_of(const proto_node& protocol) {
  const proto_node* first = protocol.first_child;
  return first != nullptr && first->finfo->hfinfo->id == hf_text_only && first->finfo->start == 0 ? *first : protocol;
}

// "Follow-On Request bit (FOR)" is follow_on_request_bit, and also goes by "FOR" and the end of its filter name.
ContentField part_for(const header_field_info& field) {
  const std::string_view title = field.name;
  const std::size_t bracket = title.find(" (");
  const std::string_view filter = field.abbrev;
  ContentField part(snake_case(title.substr(0, bracket)), type_of(natural_shape(field)));
  part.reach = FieldSpec::Reach::descendant;
  part.other_names = {std::string(filter.substr(filter.rfind('.') + 1))};
  if (bracket != std::string_view::npos) part.other_names.push_back(snake_case(title.substr(bracket)));
  if (natural_shape(field) == Shape::address) part.equal = same_host;
  for (const auto& [number, words] : described_values(field)) {
    std::string name = snake_case(words);
    if (!name.empty() && !parse_integer(name) && part.value_named(name) == nullptr)
      part.values.push_back({number, std::move(name), words});
  }
  if (field.type == FT_BOOLEAN) part.values = {{0, "no"}, {1, "yes"}};
  return part;
}

bool is_part(const header_field_info& field) {
  const std::string name = lower_case(field.name);
  return natural_shape(field) != Shape::group && !name.starts_with("spare") && !name.starts_with("element id") &&
         !std::string_view(field.abbrev).starts_with("_ws.") && !holds_keys(field.abbrev);
}

/// An element's value is framed here. Its parts are Wireshark's fields that lie inside it.
class NasContents : public ContentReader {
 public:
  NasContents() { item_.wrapper = true; }

  const FieldSpec* of(const MessageKind& kind) override {
    const auto layouts = layouts_.messages.find(&kind);
    if (layouts == layouts_.messages.end()) return nullptr;
    const auto [group, is_new] = groups_.try_emplace(&kind, contents_group());
    std::vector<const FieldSpec*>& members = group->second.members;
    for (const NasLayout& layout : layouts->second) {
      for (const NasPlace& place : layout.places) {
        if (!is_new || !has_name(*place.element) || std::ranges::count(members, place.element) > 0) continue;
        members.push_back(place.element);
        if (place.element->coding == NasCoding::replayed) add_replayed_elements(*kind.protocol, *place.element);
        homes_.try_emplace(place.element, Home{&kind, &layout, &place});
      }
    }
    return &group->second;
  }

  void complete(const FieldSpec& field) override {
    const auto home = homes_.find(&field);
    if (home != homes_.end() && has_wireshark_parts(*home->second.place->element)) explore(home->second);
  }

  const FieldSpec* unplaced(const Protocol& /*protocol*/, std::string_view name) override {
    start_wireshark();
    const FieldSpec* first = nullptr;
    for (const char* protocol : {"nas-5gs", "nas-eps", "gsm_a.gm", "gsm_a.dtap", "gsm_a"}) {
      for (const header_field_info* field : registered_fields(protocol)) {
        const FieldSpec* made = is_part(*field) && part_for(*field).name == name ? &part(*field) : nullptr;
        if (first == nullptr) first = made;
      }
    }
    return first;
  }

  bool can_hold(const MessageKind& kind, std::string_view wireshark_field) override {
    start_wireshark();
    const header_field_info* field = find_field(wireshark_field);
    for (const NasLayout& layout : layouts_.messages.at(&kind)) {
      for (const NasPlace& place : layout.places) {
        // Wireshark decodes some elements in one message and not in another, or under another name.
        Home& home = trials_.try_emplace(&place, Home{&kind, &layout, &place}).first->second;
        if (field != nullptr && try_values(home).contains(field->abbrev)) return true;
      }
    }
    return false;
  }

  void extract(const Protocol& /*protocol*/, const FieldSpec& field) override {
    for (const NasElement& element : layouts_.elements) {
      if (element.name == field.name) keep_element(element);
    }
    if (field.reach != FieldSpec::Reach::descendant) return;
    for (const auto& [id, known] : parts_) {
      if (known.name == field.name) keep_part(id);
    }
  }

  void extract_all() override {
    for (const auto& [field, home] : homes_) {
      complete(*field);
      keep_element(*home.place->element);
    }
    for (const auto& entry : parts_) keep_part(entry.first);
  }

  void read(DissectedLayer& layer, Fields& out) override {
    const ByteView message = std::exchange(layer.message, {});
    const auto layouts = layouts_.messages.find(layer.kind);
    if (layouts == layouts_.messages.end() || kept_elements_.empty()) return;
    // Without a direction, only the UE's DETACH REQUEST is long enough for an identity.
    constexpr std::size_t shortest_with_identity = 8;
    const Direction direction =
        layer.direction.value_or(message.size() >= shortest_with_identity ? Direction::uplink : Direction::downlink);
    const auto own = std::ranges::find(layouts->second, direction, &NasLayout::direction);
    add_elements(own != layouts->second.end() ? *own : layouts->second[0], message, layer, out);
  }

 private:
  void add_elements(const NasLayout& layout, ByteView message, DissectedLayer& layer, Fields& out) {
    for (const FoundElement& found : find_elements(layout, message)) {
      const NasElement& element = *found.element;
      if (element.name == "payload_container" || element.name == "esm_message_container") layer.message = found.value;
      if (!kept_elements_.contains(&element)) continue;
      const bool is_narrow = found.bits != 0xff || element.mask != 0xff;
      const Fields::Open open =
          is_narrow && !found.value.empty()
              ? out.add(element, (found.value[0] & found.bits) >> (found.bits == 0xf0 ? 4 : 0) & element.mask)
              : add_nas_value(out, element, element.coding, found.value);
      if (!kept_parts_.empty() && layer.node != nullptr && has_wireshark_parts(element))
        add_parts(*layer.node, found, layer.pdu, out);
      for (const NasLayout* request : element.coding == NasCoding::replayed ? replayed_ : decltype(replayed_)()) {
        if (found.value.size() > 2 && found.value[2] == request->header.back())
          add_elements(*request, found.value, layer, out);
      }
      out.close(open);
    }
  }

  void add_replayed_elements(const Protocol& protocol, NasElement& container) {
    for (const char* name : {"RegistrationRequest", "ServiceRequest"}) {
      const MessageKind& request = *protocol.find(name);
      replayed_.push_back(&layouts_.messages.at(&request).front());
      for (const FieldSpec* member : of(request)->members) {
        if (std::ranges::count(container.members, member) == 0) container.members.push_back(member);
      }
    }
  }

  void keep_element(const NasElement& element) {
    kept_elements_.insert(&element);
    if (element.coding == NasCoding::replayed) keep_replayed_requests();
  }

  /// A message in which an element can be tried, and what Wireshark made of it there.
  struct Home {
    const MessageKind* kind = nullptr;
    const NasLayout* layout = nullptr;
    const NasPlace* place = nullptr;
    bool tried = false;
    bool explored = false;
    std::vector<const header_field_info*> inside;
    std::set<std::string_view> all_fields;
  };

  static void note_fields(const proto_node& parent, const FoundElement& found, ByteView pdu, Home& home, bool at_top) {
    for (const proto_node* node = parent.first_child; node != nullptr; node = node->next) {
      if (at_top && is_misread(*node->finfo, found, pdu)) return;
      const header_field_info* field = node->finfo->hfinfo;
      home.all_fields.insert(field->abbrev);
      if (lies_in(*node->finfo, found, pdu) && std::ranges::count(home.inside, field) == 0)
        home.inside.push_back(field);
      note_fields(*node, found, pdu, home, false);
    }
  }

  static void try_value(Home& home, ByteView value) {
    const Bytes message = made_up_message(*home.layout, *home.place, value);
    const std::vector<FoundElement> elements = find_elements(*home.layout, message);
    const FoundElement& found = *std::ranges::find(elements, home.place->element, &FoundElement::element);
    const char* dissector = home.kind->protocol->name.starts_with("5g") ? "nas-5gs"
                            : message[0] == 0xc7                        ? "nas-eps"
                                                                        : "nas-eps_plain";
    const std::optional<Direction> direction = home.layout->direction ? home.layout->direction : home.kind->direction;
    run_in_packet(message, [&](tvbuff_t* bytes, packet_info* packet, proto_tree* tree) {
      const proto_node* frame = tree->last_child;
      packet->link_dir = direction == Direction::downlink ? P2P_DIR_DL : P2P_DIR_UL;
      try_dissector(find_dissector(dissector), bytes, packet, tree);
      if (tree->last_child != frame) note_fields(elements_of(*tree->last_child), found, message, home, true);
    });
  }

  // Nothing lists the parts of an element, so Wireshark is given made-up values: always the same ones.
  static const std::set<std::string_view>& try_values(Home& home) {
    const NasElement& element = *home.place->element;
    if (std::exchange(home.tried, true) || is_container(element)) return home.all_fields;
    const bool varies = element.size.form > NasSize::Form::fixed;
    std::minstd_rand random;  // NOLINT(cert-msc32-c,cert-msc51-cpp)
    for (std::size_t round = 0; round < (varies ? 48U : 2U); ++round) {
      Bytes value(round % 3 == 0 ? 40 : 1 + random() % 16);
      for (std::uint8_t& octet : value) octet = static_cast<std::uint8_t>(random() % (round % 2 == 0 ? 256 : 8));
      if (round < 24) value[0] = static_cast<std::uint8_t>(round / 3);
      try_value(home, value);
    }
    if (!element.sample.empty()) try_value(home, element.sample);
    return home.all_fields;
  }

  void explore(Home& home) {
    if (std::exchange(home.explored, true)) return;
    try_values(home);
    std::vector<const FieldSpec*>& members = home.place->element->members;
    ContentField& item = items_.emplace_back(item_);
    for (const header_field_info* field : home.inside) {
      if (!is_part(*field)) continue;
      const FieldSpec& made = part(*field);
      if (std::ranges::count(members, made.name, &FieldSpec::name) > 0) continue;
      members.push_back(&made);
      item.members.push_back(&made);
    }
    if (!home.place->element->sample.empty()) members.push_back(&item);
  }

  const FieldSpec& part(const header_field_info& field) {
    const auto known = parts_.find(field.id);
    return known != parts_.end() ? known->second : parts_.emplace(field.id, part_for(field)).first->second;
  }

  void keep_part(int id) {
    if (kept_parts_.insert(id).second) prime_field(id);
  }

  // An element with a sample is a list, whose items are the subtrees that Wireshark gives it.
  void add_parts(proto_node& parent, const FoundElement& found, ByteView pdu, Fields& out, bool in_item = false) {
    for (proto_node* node = parent.first_child; node != nullptr; node = node->next) {
      field_info& field = *node->finfo;
      const bool is_inside = lies_in(field, found, pdu);
      if (is_inside && field.hfinfo->id == hf_text_only && !in_item && !found.element->sample.empty()) {
        const Fields::Open open = out.add(item_);
        add_parts(*node, found, pdu, out, true);
        out.close(open);
        continue;
      }
      if (is_inside && kept_parts_.contains(field.hfinfo->id)) {
        const FieldRow row{.spec = &parts_.at(field.hfinfo->id), .shape = natural_shape(*field.hfinfo)};
        add_value(out, row, field);
      }
      add_parts(*node, found, pdu, out, in_item);
    }
  }

  NasLayouts layouts_ = read_nas_layouts();
  std::map<const MessageKind*, ContentField> groups_;
  std::map<const FieldSpec*, Home> homes_;
  std::map<const NasPlace*, Home> trials_;
  std::map<int, ContentField> parts_;  ///< By Wireshark's id.
  ContentField item_{"item", FieldType::group};
  std::deque<ContentField> items_;
  std::set<const NasElement*> kept_elements_;
  std::vector<const NasLayout*> replayed_;
  std::set<int> kept_parts_;
};

}  // namespace

std::unique_ptr<ContentReader> make_nas_contents() { return std::make_unique<NasContents>(); }

}  // namespace sigverdict
