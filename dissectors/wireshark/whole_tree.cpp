#include "dissectors/wireshark/whole_tree.h"

#include <epan/epan.h>
#include <epan/epan_dissect.h>
#include <epan/packet.h>
#include <epan/prefs.h>
#include <wiretap/wtap.h>

#include <unordered_map>

#include "dissectors/wireshark/library.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

// Not PDCP, RLC or MAC: what they show depends on earlier PDUs.
constexpr std::string_view between_nodes = "ngap s1ap f1ap m3ua sccp ranap";
constexpr std::string_view radio = "nr-rrc lte_rrc rrc bssgp";
constexpr std::string_view end_to_end =
    "nas-5gs nas-eps gsm_a.dtap gsm_a.rp gsm_sms eap ipcp pap chap lpp sip sdp mime_multipart";

constexpr std::size_t shortest_key = 8;

class WholeTree {
 public:
  struct Depth {
    bool containers = true;  ///< RRC, and the containers of a handover.
    bool nas = true;
    bool nas_is_plain = false;

    bool operator==(const Depth&) const = default;
  };

  static WholeTree& instance() {
    static WholeTree& tree = *new WholeTree;
    return tree;
  }

  /// Calls `visit` with each item and its level, in document order.
  template <typename Visit>
  void dissect(const Pdu& pdu, Depth depth, const Visit& visit) {
    set_depth(depth);
    selected_ = find_dissector(std::string(dissector_name(pdu)).c_str());
    direction_ = pdu.direction;
    const auto length = static_cast<guint32>(pdu.bytes.size());
    record_.rec_header.packet_header.caplen = record_.rec_header.packet_header.len = length;
    epan_dissect_t* dissection = epan_dissect_new(wireshark_session(), TRUE, TRUE);
    frame_data frame;
    frame_data_init(&frame, ++frames_, &record_, 0, 0);
    tvbuff_t* buffer = tvb_new_real_data(pdu.bytes.data(), length, static_cast<gint>(length));
    epan_dissect_run(dissection, WTAP_FILE_TYPE_SUBTYPE_UNKNOWN, &record_, buffer, &frame, nullptr);
    walk(*dissection->tree, 0, visit);
    epan_dissect_free(dissection);
    frame_data_destroy(&frame);
  }

 private:
  WholeTree() {
    start_wireshark();
    enable(between_nodes, true);
    set_preference("gsm_sms.reassemble", "FALSE");
    set_preference("sccp.defragment_xudt", "FALSE");
    // Wireshark would learn the kind of node from its NG Setup.
    set_preference("ngap.dissect_target_ng_ran_container_as", "gNB");
    dissector_add_uint("wtap_encap", WTAP_ENCAP_USER13, create_dissector_handle(dissect_selected, -1));
    wtap_rec_init(&record_);
    record_.rec_type = REC_TYPE_PACKET;
    record_.rec_header.packet_header.pkt_encap = WTAP_ENCAP_USER13;
  }

  static void enable(std::string_view protocols, bool is_on) {
    while (!protocols.empty()) {
      const int id = proto_get_id_by_filter_name(std::string(take_until(protocols, ' ')).c_str());
      if (id != -1) proto_set_decoding(id, is_on);
    }
  }

  static void set_preference(const std::string& name, const char* value) {
    std::string setting = name + ':' + value;
    char* error = nullptr;
    prefs_set_pref(setting.data(), &error);
    g_free(error);
  }

  void set_depth(Depth depth) {
    if (std::exchange(depth_, depth) == depth) return;
    enable(radio, depth.containers);
    enable(end_to_end, depth.nas);
    for (const std::string protocol : {"ngap", "s1ap"})
      set_preference(protocol + ".dissect_container", depth.containers ? "TRUE" : "FALSE");
    for (const std::string protocol : {"nas-5gs", "nas-eps"})
      set_preference(protocol + ".null_decipher", depth.nas_is_plain ? "TRUE" : "FALSE");
  }

  template <typename Visit>
  static void walk(const proto_node& parent, std::size_t level, const Visit& visit) {
    for (const proto_node* node = parent.first_child; node != nullptr; node = node->next) {
      if (node->finfo == nullptr || (level == 0 && std::string_view(node->finfo->hfinfo->abbrev) == "frame")) continue;
      if (visit(*node->finfo, level)) walk(*node, level + 1, visit);
    }
  }

  // Wireshark leaves this function by longjmp, so it holds nothing with a destructor.
  static int dissect_selected(tvbuff_t* buffer, packet_info* packet, proto_tree* tree, void* /*data*/) {
    const WholeTree& self = instance();
    // With an address of its own, no PDU finds the conversation of another.
    for (address* end : {&packet->src, &packet->dst, &packet->net_src, &packet->net_dst})
      set_address(end, AT_IPv4, sizeof self.frames_, &self.frames_);
    if (self.direction_) packet->link_dir = *self.direction_ == Direction::uplink ? P2P_DIR_UL : P2P_DIR_DL;
    if (self.selected_ != nullptr) call_dissector_only(self.selected_, buffer, packet, tree, nullptr);
    return static_cast<int>(tvb_captured_length(buffer));
  }

  std::optional<Depth> depth_;
  dissector_handle_t selected_ = nullptr;
  std::optional<Direction> direction_;
  wtap_rec record_{};
  guint32 frames_ = 0;
};

enum class Meaning : std::uint8_t { none, key, handover_container, container_decoder, eutra_target, gave_up };

Meaning meaning_of(const header_field_info& field) {
  const std::string name = plain_spelling(field.abbrev);
  const std::string_view exact = field.abbrev;
  if (exact == "_ws.malformed" || exact == "_ws.short" || exact == "_ws.unreassembled") return Meaning::gave_up;
  for (const std::string_view prefix : {"nr-rrc.", "lte-rrc.", "rrc.", "ranap.numberOfIuInstances", "bssgp."}) {
    if (exact.starts_with(prefix) && field.type != FT_BYTES) return Meaning::container_decoder;
  }
  if (exact.starts_with("ngap.eUTRA_CGI")) return Meaning::eutra_target;
  if (field.type != FT_BYTES) return Meaning::none;
  if (contains(name, "sourcetotarget") || contains(name, "handoverpreparationinformation"))
    return Meaning::handover_container;
  const std::string_view own_name = std::string_view(name).substr(name.rfind('.') + 1);
  const bool is_key = contains(own_name, "key") || contains(own_name, "nexthop") || own_name.starts_with("kc");
  return is_key && !contains(own_name, "public") && !contains(own_name, "address") ? Meaning::key : Meaning::none;
}

Bytes item_bytes(const field_info& item, std::size_t header = 0) {
  const int available = item.ds_tvb != nullptr ? tvb_captured_length_remaining(item.ds_tvb, item.start) : 0;
  const int length = std::min(item.length, available);
  if (length <= static_cast<int>(header)) return {};
  return to_bytes(
      ByteView(tvb_get_ptr(item.ds_tvb, item.start, length), static_cast<std::size_t>(length)).subspan(header));
}

struct Search {
  std::vector<Bytes> keys;
  std::vector<Bytes> containers;
  bool is_whole = true;
  bool saw_inside_container = false;
  bool has_eutra_target = false;
  bool has_security_key = false;
};

Search search(const Pdu& pdu, WholeTree::Depth depth) {
  static std::unordered_map<int, Meaning> meanings;
  Search found;
  WholeTree::instance().dissect(pdu, depth, [&](const field_info& item, std::size_t /*level*/) {
    const auto [known, is_new] = meanings.try_emplace(item.hfinfo->id);
    if (is_new) known->second = meaning_of(*item.hfinfo);
    switch (known->second) {
      case Meaning::key:
        found.keys.push_back(item_bytes(item));
        found.has_security_key |= std::string_view(item.hfinfo->name) == "SecurityKey";
        break;
      case Meaning::handover_container: found.containers.push_back(item_bytes(item)); break;
      case Meaning::container_decoder: found.saw_inside_container = true; break;
      case Meaning::eutra_target: found.has_eutra_target = true; break;
      case Meaning::gave_up: found.is_whole &= (item.flags & FI_HIDDEN) != 0; break;
      case Meaning::none:
        // It holds the keys of a multicast session (TS 24.501 9.11.4.31), for which Wireshark 4.0 has no field.
        if (is_nas(pdu.syntax) && item.rep != nullptr &&
            starts_ignoring_case(item.rep->representation, "Received MBS container"))
          found.keys.push_back(item_bytes(item, 3));
    }
    return true;
  });
  return found;
}

}  // namespace

std::string_view dissector_name(const Pdu& pdu) {
  const bool is_short_request = pdu.syntax == Syntax::nas_eps && !pdu.bytes.empty() && pdu.bytes[0] == 0xc7;
  return is_short_request ? "nas-eps" : info(pdu.syntax).dissector;
}

std::optional<std::vector<Bytes>> find_keys(const Pdu& pdu) {
  // What a PDU carries may be malformed, and would keep the dissector from the keys behind it. So it is left alone.
  Search outer = search(pdu, {.containers = false, .nas = is_nas(pdu.syntax)});
  // The message that has a SecurityKey has no other, so what is malformed behind it does not matter.
  if (!outer.is_whole && !outer.has_security_key && !is_nas(pdu.syntax)) return std::nullopt;
  if (!outer.containers.empty()) {
    const Search inner = search(pdu, {.nas = false});
    const bool is_decoded = inner.is_whole && inner.saw_inside_container && !inner.has_eutra_target;
    for (const Bytes& key : is_decoded ? inner.keys : outer.containers) {
      if (std::ranges::count(outer.keys, key) == 0) outer.keys.push_back(key);
    }
  }
  std::erase_if(outer.keys, [](const Bytes& key) {
    return key.size() < shortest_key || std::ranges::count(key, 0) == std::ssize(key);
  });
  return std::move(outer.keys);
}

std::string whole_tree_text(const Pdu& pdu, bool nas_is_plain) {
  constexpr std::size_t longest = std::size_t{2} << 20;
  std::string text;
  WholeTree::instance().dissect(pdu, {.nas_is_plain = nas_is_plain}, [&](field_info& item, std::size_t level) {
    // Frame numbers would be the worker's own.
    if (FI_GET_FLAG(&item, FI_HIDDEN) != 0 || item.hfinfo->type == FT_FRAMENUM || text.size() > longest) return false;
    char filled[ITEM_LABEL_LENGTH] = "";
    if (item.rep == nullptr) proto_item_fill_label(&item, filled);
    std::string label = item.rep != nullptr ? item.rep->representation : filled;
    std::ranges::replace(label, '\n', ' ');
    const bool is_generated = FI_GET_FLAG(&item, FI_GENERATED) != 0;
    text.append(level, ' ').append(is_generated ? "[" : "").append(trimmed(label)).append(is_generated ? "]\n" : "\n");
    return true;
  });
  return text.size() > longest ? text + "(The rest is left out.)\n" : text;
}

}  // namespace sigverdict
