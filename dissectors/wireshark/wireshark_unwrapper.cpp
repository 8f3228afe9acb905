#include "dissectors/wireshark/wireshark_unwrapper.h"

#include <epan/epan.h>
#include <epan/epan_dissect.h>
#include <epan/packet.h>
#include <epan/prefs.h>
#include <wiretap/wtap.h>

#include <cstring>

#include "dissectors/byte_reader.h"
#include "dissectors/transport/ip_header.h"
#include "dissectors/wireshark/library.h"

// Wireshark 4.0 leaves the C linkage out of wiretap/pcap-encap.h.
extern "C" int wtap_pcap_encap_to_wtap_encap(int link_type);

namespace sigverdict {
namespace {

// A pool carries PDUs, so a request is packed into one. In an answer, a syntax that no wrapper gives stands for IP.
constexpr Syntax ip_packet = Syntax::dtap;

void append_number(Bytes& bytes, std::size_t number) {
  for (const int shift : {24, 16, 8, 0}) bytes.push_back(static_cast<std::uint8_t>(number >> shift));
}

Pdu packed(const Wrapper& wrapper, ByteView data) {
  Pdu request{.bytes = {static_cast<std::uint8_t>(wrapper.kind)}};
  append_number(request.bytes, wrapper.number);
  for (const ByteView part : {as_bytes(wrapper.name), wrapper.pseudo_header, data}) {
    append_number(request.bytes, part.size());
    request.bytes.insert(request.bytes.end(), part.begin(), part.end());
  }
  return request;
}

bool is_link(const Wrapper& wrapper) {
  return wrapper.kind == Wrapper::Kind::link_type || wrapper.kind == Wrapper::Kind::encapsulation;
}

const char* table_of(const Wrapper& wrapper) {
  switch (wrapper.kind) {
    case Wrapper::Kind::ethertype: return "ethertype";
    case Wrapper::Kind::ip_protocol: return "ip.proto";
    case Wrapper::Kind::ppp_protocol: return "ppp.protocol";
    case Wrapper::Kind::udp_port: return "udp.port";
    default: return wrapper.name.c_str();
  }
}

dissector_handle_t dissector_of(const Wrapper& wrapper) {
  if (wrapper.kind == Wrapper::Kind::dissector) return find_dissector(wrapper.name.c_str());
  dissector_table_t table = find_dissector_table(table_of(wrapper));
  if (table == nullptr) return nullptr;
  const ftenum_t key = get_dissector_table_selector_type(table_of(wrapper));
  const bool has_numbers = key == FT_UINT8 || key == FT_UINT16 || key == FT_UINT24 || key == FT_UINT32;
  return has_numbers ? dissector_get_uint_handle(table, wrapper.number) : nullptr;
}

/// Lives only in the worker.
class Opener {
 public:
  static Opener& instance() {
    static Opener& opener = *new Opener;
    return opener;
  }

  Dissections open(const Pdu& request) {
    ByteReader reader(request.bytes);
    wrapper_ = {static_cast<Wrapper::Kind>(reader.u8()), reader.u32(), std::string(as_text(reader.take(reader.u32())))};
    const ByteView pseudo_header = reader.take(reader.u32());
    const ByteView data = reader.take(reader.u32());
    selected_ = is_link(wrapper_) ? nullptr : dissector_of(wrapper_);
    if (!is_link(wrapper_) && selected_ == nullptr) return {};

    wtap_packet_header& header = record_.rec_header.packet_header;
    header = {};
    header.caplen = header.len = static_cast<guint32>(data.size());
    header.pkt_encap = is_link(wrapper_) ? static_cast<int>(wrapper_.number) : WTAP_ENCAP_USER14;
    if (wrapper_.kind == Wrapper::Kind::link_type) header.pkt_encap = wtap_pcap_encap_to_wtap_encap(header.pkt_encap);
    if (pseudo_header.size() == sizeof(header.pseudo_header)) {
      std::memcpy(&header.pseudo_header, pseudo_header.data(), pseudo_header.size());
    }
    epan_dissect_t* dissection = epan_dissect_new(wireshark_session(), TRUE, FALSE);
    epan_dissect_fake_protocols(dissection, FALSE);
    frame_data frame;
    frame_data_init(&frame, ++frames_, &record_, 0, 0);
    tvbuff_t* buffer = tvb_new_real_data(data.data(), header.caplen, static_cast<gint>(header.len));
    epan_dissect_run(dissection, WTAP_FILE_TYPE_SUBTYPE_UNKNOWN, &record_, buffer, &frame, nullptr);
    Dissections found;
    taken_ = {};
    collect(dissection->tree, found);
    epan_dissect_free(dissection);
    frame_data_destroy(&frame);
    return found;
  }

 private:
  Opener() {
    start_wireshark();
    void* cookie = nullptr;
    for (int id = proto_get_first_protocol(&cookie); id != -1; id = proto_get_next_protocol(&cookie)) {
      const protocol_t* protocol = find_protocol_by_id(id);
      if (proto_can_toggle_protocol(id) && !proto_is_pino(protocol)) {
        proto_set_decoding(id, proto_is_protocol_enabled_by_default(protocol));
      }
    }
    // We read the first few ourselves. The others quote or sample packets, which were not sent that way.
    for (const char* name : {"tcp", "udp", "sctp", "esp", "icmp", "icmpv6", "sflow", "cflow", "nhrp", "pim"}) {
      if (const int id = proto_get_id_by_filter_name(name); id != -1) proto_set_decoding(id, FALSE);
    }
    // We reassemble, and without a profile the look-up of an address in MaxMind crashes.
    for (std::string setting :
         {"ip.defragment:FALSE", "ipv6.defragment:FALSE", "ip.use_geoip:FALSE", "ipv6.use_geoip:FALSE"}) {
      char* error = nullptr;
      prefs_set_pref(setting.data(), &error);
      g_free(error);
    }
    dissector_add_uint("wtap_encap", WTAP_ENCAP_USER14, create_dissector_handle(dissect_selected, -1));
    wtap_rec_init(&record_);
    record_.rec_type = REC_TYPE_PACKET;
  }

  // Wireshark leaves this function by longjmp, so it holds nothing with a destructor.
  static int dissect_selected(tvbuff_t* buffer, packet_info* packet, proto_tree* tree, void* /*data*/) {
    static const std::uint8_t address[] = {192, 0, 2, 1};
    const Opener& self = instance();
    for (auto* end : {&packet->src, &packet->dst, &packet->net_src, &packet->net_dst}) {
      set_address(end, AT_IPv4, sizeof(address), address);
    }
    packet->match_uint = self.wrapper_.number;
    if (self.wrapper_.kind == Wrapper::Kind::udp_port) {
      packet->ptype = PT_UDP;
      packet->srcport = packet->destport = self.wrapper_.number;
    }
    call_dissector_only(self.selected_, buffer, packet, tree, nullptr);
    return static_cast<int>(tvb_captured_length(buffer));
  }

  // Other protocols quote parts of NGAP and S1AP, so those count only where a link layer has them.
  std::optional<Syntax> syntax_of(std::string_view protocol) const {
    if (protocol == "ip" || protocol == "ipv6") return ip_packet;
    if (protocol == "sip") return Syntax::sip;
    for (const Syntax syntax : {Syntax::ngap, Syntax::s1ap, Syntax::f1ap}) {
      if (is_link(wrapper_) && protocol == info(syntax).dissector) return syntax;
    }
    return std::nullopt;
  }

  void take(const field_info& item, Syntax syntax, Dissections& found) {
    const bool is_inside_last = item.ds_tvb == taken_.first && item.start < taken_.second;
    const int available = item.ds_tvb != nullptr ? tvb_captured_length_remaining(item.ds_tvb, item.start) : 0;
    if (is_inside_last || available <= 0) return;
    const ByteView rest(tvb_get_ptr(item.ds_tvb, item.start, available), static_cast<std::size_t>(available));
    // An IP packet's item covers only its header.
    const std::size_t size =
        syntax == ip_packet ? stated_ip_size(rest).value_or(rest.size()) : static_cast<std::size_t>(item.length);
    const ByteView content = rest.first(std::min(size, rest.size()));
    taken_ = {item.ds_tvb, item.start + static_cast<int>(content.size())};
    found.inner.emplace_back(Pdu{.syntax = syntax, .bytes = to_bytes(content)}, Dissection());
  }

  void collect(const proto_node* parent, Dissections& found) {
    for (const proto_node* node = parent->first_child; node != nullptr; node = node->next) {
      const bool is_protocol = node->finfo != nullptr && node->finfo->hfinfo->type == FT_PROTOCOL;
      const std::optional<Syntax> syntax = is_protocol ? syntax_of(node->finfo->hfinfo->abbrev) : std::nullopt;
      syntax ? take(*node->finfo, *syntax, found) : collect(node, found);
    }
  }

  Wrapper wrapper_;
  dissector_handle_t selected_ = nullptr;
  wtap_rec record_{};
  guint32 frames_ = 0;
  std::pair<const tvbuff_t*, int> taken_;  ///< Where the last content ends.
};

}  // namespace

WiresharkUnwrapper::WiresharkUnwrapper()
    : worker_([](const Pdu& request) { return Opener::instance().open(request); }, {}) {}

bool WiresharkUnwrapper::knows_udp_port(std::uint16_t port) {
  if (!udp_ports_) {
    start_wireshark();
    const DATFunc note = [](const gchar* /*table*/, ftenum_t /*type*/, gpointer key, gpointer /*entry*/,
                            gpointer ports) {
      static_cast<std::bitset<UINT16_MAX + 1>*>(ports)->set(GPOINTER_TO_UINT(key) & UINT16_MAX);
    };
    dissector_table_foreach("udp.port", note, &udp_ports_.emplace());
  }
  return (*udp_ports_)[port];
}

std::vector<Unwrapper::Content> WiresharkUnwrapper::unwrap(const Wrapper& wrapper, ByteView data) {
  start_wireshark();
  Dissections found = worker_.dissect(packed(wrapper, data));
  std::vector<Content> contents;
  for (auto& [pdu, unused] : found.inner) {
    contents.push_back({pdu.syntax == ip_packet ? std::nullopt : std::optional(pdu.syntax), std::move(pdu.bytes)});
  }
  return contents;
}

}  // namespace sigverdict
