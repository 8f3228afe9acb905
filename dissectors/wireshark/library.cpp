#include "dissectors/wireshark/library.h"

#include <epan/epan.h>
#include <epan/epan_dissect.h>
#include <epan/packet.h>
#include <epan/prefs.h>
#include <wiretap/wtap.h>
#include <wsutil/filesystem.h>
#include <wsutil/privileges.h>
#include <wsutil/wslog.h>

#include <array>
#include <cstdlib>

#include "dissectors/byte_reader.h"
#include "dissectors/nas_framing.h"
#include "dissectors/notices.h"
#include "dissectors/wireshark/contents.h"
#include "dissectors/wireshark/overrides.h"
#include "dissectors/wireshark/per_reader.h"
#include "dissectors/wireshark/plain_sdp.h"
#include "dissectors/wireshark/plain_sip.h"
#include "dissectors/wireshark/tree_reader.h"
#include "dissectors/wireshark/workbench.h"
#include "model/error.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

/// While it lives, Wireshark finds no profile, plug-in or Lua script, the user's or the system's. See overrides.cpp.
class HiddenSettings {
 public:
  static constexpr std::string_view nowhere = "/nonexistent";

  HiddenSettings() {
    for (const char* name : {"HOME", "XDG_CONFIG_HOME", "WIRESHARK_CONFIG_DIR", "WIRESHARK_DATA_DIR",
                             "WIRESHARK_PLUGIN_DIR", "WIRESHARK_EXTCAP_DIR"}) {
      const char* value = std::getenv(name);
      saved_.emplace_back(name, value != nullptr ? std::optional<std::string>(value) : std::nullopt);
      setenv(name, nowhere.data(), 1);
    }
  }
  ~HiddenSettings() {
    for (const auto& [name, value] : saved_) value ? setenv(name, value->c_str(), 1) : unsetenv(name);
  }

 private:
  std::vector<std::pair<const char*, std::optional<std::string>>> saved_;
};

// Wireshark's protocols that make up one of ours. All others stay off, so a carrier leaves its payload alone.
std::string_view wireshark_protocols(Syntax syntax) {
  switch (syntax) {
    case Syntax::sip: return "sip sdp mime_multipart gsm_a.rp";
    case Syntax::m3ua: return "m3ua sccp ranap";
    case Syntax::nas_5gs: return "nas-5gs";
    case Syntax::nas_eps: return "nas-eps";
    case Syntax::dtap: return "gsm_a.dtap";
    default: return {};
  }
}

void set_preference(std::string setting) {
  char* error = nullptr;
  prefs_set_pref(setting.data(), &error);
  g_free(error);
}

bool is_same(const Dissection& a, const Dissection& b) {
  const auto is_same_layer = [](const Layer& x, const Layer& y) {
    return x.kind == y.kind && x.malformed == y.malformed && x.fields.nodes() == y.fields.nodes() &&
           x.fields.text() == y.fields.text();
  };
  return a.direction == b.direction && std::ranges::equal(a.layers, b.layers, is_same_layer);
}

class Library {
 public:
  static Library& instance() {
    // Never destroyed: tearing Wireshark down takes longer than judging a small capture.
    static Library* library = nullptr;
    if (library == nullptr) (library = new Library)->check_shortcuts();
    return *library;
  }

  TreeReader& reader() { return *reader_; }
  epan_t* session() const { return dissection_->session; }

  const FieldSpec* add_direct_field(const Protocol& protocol, std::string_view name) {
    for (Entry& entry : entries_) entry.has_direct_fields |= entry.protocol == &protocol;
    return reader_->add_direct_field(protocol, name);
  }

  Dissection dissect(const Pdu& pdu) {
    if (pdu.syntax == Syntax::sip) return dissect_sip(pdu);
    std::optional<Dissection> own = dissect_by_grammar(pdu);
    if (own && !per_->needs_confirmation()) return std::move(*own);
    Dissection whole = dissect_whole(pdu);
    if (own) per_->confirm(is_same(*own, whole));
    return whole;
  }

  std::optional<Dissection> dissect_by_grammar(const Pdu& pdu) {
    const Entry& entry = entries_[static_cast<std::size_t>(pdu.syntax)];
    if (!entry.is_per || entry.has_direct_fields || has_wanted_contents(*entry.protocol)) return std::nullopt;
    if (!per_) per_.emplace();
    const FlatTree* tree = per_->read(pdu, reader_->kept_fields(), TreeReader::needs_subtrees(*entry.protocol));
    return tree != nullptr ? std::optional(reader_->read(*tree, *entry.protocol, pdu)) : std::nullopt;
  }

  Dissection dissect_whole(const Pdu& pdu) { return run_and_read(pdu.bytes, select(pdu), pdu, nullptr); }

  void decode_within(const Protocol& carrier, int id) {
    for (Entry& entry : entries_) {
      if (entry.protocol != &carrier || std::ranges::count(entry.protocol_ids, id) > 0) continue;
      entry.protocol_ids.push_back(id);
      if (enabled_ == &entry) proto_set_decoding(id, TRUE);
      if (carrier.name == "ngap" && id == proto_get_id_by_filter_name("nr-rrc")) take_targets_for_gnbs(true);
    }
  }

  void run_task(ByteView bytes, const PacketTask& task) {
    task_ = &task;
    run(bytes, false);
    task_ = nullptr;
    reset_tree();
    PTREE_DATA(dissection_->tree)->visible = FALSE;
    frame_data_destroy(&frame_);
  }

 private:
  struct Entry {
    dissector_handle_t handle = nullptr;
    const Protocol* protocol = nullptr;
    std::vector<int> protocol_ids;
    bool is_per = false;
    bool has_direct_fields = false;  ///< A rule names one of Wireshark's own fields, which only Wireshark gives.
  };

  Library() {
    start_wiretap();
    const HiddenSettings hidden;
    if (!epan_init(nullptr, nullptr, FALSE)) throw UserError("libwireshark did not start");
    set_preferences();
    disable_all_protocols();
    for (const SyntaxInfo& syntax : all_syntaxes()) entries_.push_back(look_up(syntax));
    short_service_request_ = find_dissector("nas-eps");
    sdp_ = find_dissector("sdp");
    plain_sdp_.emplace();
    dissector_add_uint("wtap_encap", WTAP_ENCAP_USER15, create_dissector_handle(dissect_selected, -1));
    reader_ = std::make_unique<TreeReader>(field_table());

    static const packet_provider_funcs no_provider{};
    dissection_ = epan_dissect_new(epan_new(nullptr, &no_provider), TRUE, FALSE);
    wtap_rec_init(&record_);
    record_.rec_type = REC_TYPE_PACKET;
    record_.rec_header.packet_header.pkt_encap = WTAP_ENCAP_USER15;
  }

  // Each rests on how libwireshark was built, or on what it keeps to itself.
  void check_shortcuts() {
    const Pdu request{Syntax::sip, {}, to_bytes(as_bytes("OPTIONS sip:a SIP/2.0\r\nCall-ID: 1\r\n\r\n"))};
    // The first reset must leave the fields primed for the second PDU.
    const auto finds_call_id = [&] {
      dissect_whole(request);
      const Dissection found = dissect_whole(request);
      return !found.layers.empty() && found.layers.front().fields["call_id"];
    };
    const bool is_plain = std::getenv("SIGVERDICT_PLAIN_RESET") != nullptr;
    if (is_plain || !finds_call_id() || !is_index_empty("sip.Call-ID")) {
      keeps_index_ = false;
      on_notice("this libwireshark's trees are reset the plain way, which is slower");
    }
    if (!keeps_index_ && !finds_call_id())
      throw UserError("this libwireshark does not give the fields that it is asked");
    if (!copies_ascii_whole()) on_notice("this libwireshark keeps its own text conversion, so SIP is read more slowly");
    if (get_datafile_dir() != HiddenSettings::nowhere)
      on_notice(std::string("libwireshark has read the system's scripts in ") + get_datafile_dir() +
                ", which may change a verdict; run as another user than root");
  }

  bool is_index_empty(const char* field) const {
    const GPtrArray* found = proto_get_finfo_ptr_array(dissection_->tree, proto_registrar_get_id_byname(field));
    return found != nullptr && found->len == 0;
  }

  static void set_preferences() {
    for (const char* setting : {"sdp.establish_conversation:FALSE", "sip.retrans_the_same_sport:FALSE",
                                "nameres.network_name:FALSE", "nameres.mac_name:FALSE"})
      set_preference(setting);
    prefs_apply_all();
  }

  static void disable_all_protocols() {
    void* cookie = nullptr;
    for (int id = proto_get_first_protocol(&cookie); id != -1; id = proto_get_next_protocol(&cookie)) {
      if (proto_can_toggle_protocol(id) && !proto_is_pino(find_protocol_by_id(id))) proto_set_decoding(id, FALSE);
    }
  }

  static Entry look_up(const SyntaxInfo& syntax) {
    Entry entry{find_dissector(std::string(syntax.dissector).c_str()), vocabulary().find_protocol(syntax.protocol)};
    if (entry.handle == nullptr) throw UserError("libwireshark lacks the dissector " + std::string(syntax.dissector));
    entry.protocol_ids.push_back(dissector_handle_get_protocol_index(entry.handle));
    for (std::string_view names = wireshark_protocols(syntax.syntax); !names.empty();) {
      entry.protocol_ids.push_back(proto_get_id_by_filter_name(std::string(take_until(names, ' ')).c_str()));
    }
    entry.is_per = entry.protocol->stratum->name == "ran" || entry.protocol->stratum->name == "rrc";
    return entry;
  }

  Dissection dissect_sip(const Pdu& pdu) {
    const Entry& entry = entries_[static_cast<std::size_t>(pdu.syntax)];
    if (entry.has_direct_fields || sdp_ == nullptr) return dissect_whole(pdu);
    sip_head_.clear();
    const std::optional<std::string_view> sdp = plain_sip_.read(as_text(pdu.bytes), sip_head_);
    if (!sdp) return dissect_whole(pdu);
    if (const FlatTree* body = sdp->empty() ? &no_body_ : plain_sdp_->read(*sdp))
      return reader_->read(*body, *entry.protocol, pdu, &sip_head_);
    select(pdu);
    selected_ = sdp_;
    return run_and_read(as_bytes(*sdp), entry, pdu, &sip_head_);
  }

  const Entry& select(const Pdu& pdu) {
    const Entry& entry = entries_[static_cast<std::size_t>(pdu.syntax)];
    if (enabled_ != &entry) {
      if (enabled_ != nullptr) {
        for (const int id : enabled_->protocol_ids) proto_set_decoding(id, FALSE);
      }
      for (const int id : entry.protocol_ids) proto_set_decoding(id, TRUE);
      enabled_ = &entry;
    }
    const bool is_short = pdu.syntax == Syntax::nas_eps && !pdu.bytes.empty() && pdu.bytes[0] == 0xc7;
    selected_ = is_short ? short_service_request_ : entry.handle;
    direction_ = pdu.direction;
    return entry;
  }

  Dissection run_and_read(ByteView bytes, const Entry& entry, const Pdu& pdu, Fields* head) {
    TreeReader::prime(*entry.protocol);
    // As on a second pass, SIP and SDP then keep no state, and SDP is not parsed twice.
    run(bytes, pdu.syntax == Syntax::sip);
    Dissection result = reader_->read(dissection_->tree, *entry.protocol, pdu, head);
    reset_tree();
    frame_data_destroy(&frame_);
    return result;
  }

  void run(ByteView bytes, bool visited) {
    const auto length = static_cast<guint32>(bytes.size());
    record_.rec_header.packet_header.caplen = record_.rec_header.packet_header.len = length;
    frame_data_init(&frame_, ++frames_, &record_, 0, 0);
    frame_.visited = visited;
    tvbuff_t* buffer = tvb_new_real_data(bytes.data(), length, static_cast<gint>(length));
    epan_dissect_run(dissection_, WTAP_FILE_TYPE_SUBTYPE_UNKNOWN, &record_, buffer, &frame_, nullptr);
  }

  // A reset takes the tree's index of primed fields apart, and unprimes them. So the index is kept from it, and
  // emptied.
  void reset_tree() {
    if (!keeps_index_) {
      epan_dissect_reset(dissection_);
      return reader_->prime_again();
    }
    tree_data_t& tree = *PTREE_DATA(dissection_->tree);
    GHashTable* index = std::exchange(tree.interesting_hfids, nullptr);
    epan_dissect_reset(dissection_);
    tree.interesting_hfids = index;
    if (index == nullptr) return;
    for (const int id : reader_->fields_found()) {
      if (auto* found = static_cast<GPtrArray*>(g_hash_table_lookup(index, GINT_TO_POINTER(id)))) found->len = 0;
    }
  }

  // Wireshark leaves this function by longjmp, so it holds nothing with a destructor.
  static int dissect_selected(tvbuff_t* buffer, packet_info* packet, proto_tree* tree, void* /*data*/) {
    const Library& self = instance();
    if (self.direction_) packet->link_dir = *self.direction_ == Direction::uplink ? P2P_DIR_UL : P2P_DIR_DL;
    if (self.task_ != nullptr) {
      PTREE_DATA(tree)->visible = TRUE;
      (*self.task_)(buffer, packet, tree);
    } else {
      call_dissector_only(self.selected_, buffer, packet, tree, nullptr);
    }
    return static_cast<int>(tvb_captured_length(buffer));
  }

  std::vector<Entry> entries_;
  dissector_handle_t short_service_request_ = nullptr;
  dissector_handle_t sdp_ = nullptr;
  std::unique_ptr<TreeReader> reader_;
  std::optional<PerReader> per_;
  PlainSipReader plain_sip_{field_table()};
  std::optional<PlainSdpReader> plain_sdp_;
  const FlatTree no_body_;
  Fields sip_head_;
  epan_dissect_t* dissection_ = nullptr;
  wtap_rec record_{};
  frame_data frame_{};
  guint32 frames_ = 0;
  bool keeps_index_ = true;
  const PacketTask* task_ = nullptr;
  const Entry* enabled_ = nullptr;
  dissector_handle_t selected_ = nullptr;
  std::optional<Direction> direction_;
};

/// Dissections of the latest PDUs that are so short that many UEs send or get the same.
class RecentDissections {
 public:
  explicit RecentDissections(std::size_t longest) : longest_(longest) {}

  Dissection of(const Pdu& pdu) {
    if (pdu.bytes.empty() || pdu.bytes.size() > longest_) return Library::instance().dissect(pdu);
    auto& [known, dissection] = entries_[hash_bytes(pdu.bytes) % entries_.size()];
    if (known != pdu) {
      dissection = Library::instance().dissect(pdu);
      known = pdu;
    }
    return dissection;
  }

 private:
  std::size_t longest_;
  std::array<std::pair<Pdu, Dissection>, 256> entries_;
};

// Such as a REGISTRATION COMPLETE, or the release of a session: its number, and a cause.
Dissection dissect_nas(const Pdu& pdu) {
  constexpr std::size_t too_short_for_a_session_s_settings = 16;
  static RecentDissections recent(too_short_for_a_session_s_settings);
  return recent.of(pdu);
}

// Many RRC messages hold little but their type and transaction.
Dissection dissect_carrier(const Pdu& pdu) {
  constexpr std::size_t too_short_for_an_identity = 4;
  static RecentDissections recent(too_short_for_an_identity);
  return recent.of(pdu);
}

void dissect_nas_ahead(Syntax syntax, std::optional<Direction> direction, ByteView body, Dissections& out) {
  if (!starts_as_plain_nas(syntax, body)) return;
  SplitNas split = split_nas_container(syntax, body);
  Pdu pdu{syntax, direction, std::move(split.outer)};
  Dissection dissection = dissect_nas(pdu);
  const bool is_initial = !dissection.layers.empty() && !dissection.layers.front().kind->response;
  out.inner.emplace_back(std::move(pdu), std::move(dissection));
  if (is_initial && !split.container.empty()) dissect_nas_ahead(syntax, direction, split.container, out);
}

}  // namespace

const Vocabulary& vocabulary() {
  Vocabulary& names = field_table().vocabulary;
  if (!names.add_direct_field) {
    names.add_direct_field = [](const Protocol& protocol, std::string_view name) {
      return Library::instance().add_direct_field(protocol, name);
    };
    names.contents = &message_contents();
  }
  return names;
}

std::string wireshark_version() { return epan_get_version(); }

void start_wiretap() {
  static bool started = false;
  if (std::exchange(started, true)) return;
  const HiddenSettings hidden;
  ws_log_init("sigverdict", nullptr);
  ws_log_set_level(LOG_LEVEL_ERROR);
  init_process_policies();
  g_free(configuration_init("sigverdict", nullptr));
  wtap_init(FALSE);
}

void start_wireshark() { Library::instance(); }

void prime_field(int id) { Library::instance().reader().prime(id); }

void decode_within(const Protocol& carrier, int wireshark_protocol) {
  Library::instance().decode_within(carrier, wireshark_protocol);
}

bool take_targets_for_gnbs(bool wanted) {
  static bool is_set = false;
  set_preference(std::string("ngap.dissect_target_ng_ran_container_as:") + (wanted ? "gnb" : "automatic"));
  return std::exchange(is_set, wanted);
}

void run_in_packet(ByteView bytes, const PacketTask& task) { Library::instance().run_task(bytes, task); }

epan_session* wireshark_session() { return Library::instance().session(); }

Dissection dissect_without_shortcuts(const Pdu& pdu) { return Library::instance().dissect_whole(pdu); }

std::optional<Dissection> dissect_by_grammar(const Pdu& pdu) { return Library::instance().dissect_by_grammar(pdu); }

Dissections dissect_here(const Pdu& pdu) {
  Dissections result;
  if (is_nas(pdu.syntax)) {
    dissect_nas_ahead(pdu.syntax, pdu.direction, nas_body(pdu.syntax, pdu.bytes), result);
    return result;
  }
  result.outer = dissect_carrier(pdu);
  const std::optional<Syntax> nas = carried_nas(pdu.syntax);
  if (!nas || result.outer.layers.empty()) return result;
  const std::optional<Direction> direction = pdu.direction ? pdu.direction : result.outer.direction;
  for (const Field carried : result.outer.layers.front().fields.all("nas")) {
    dissect_nas_ahead(*nas, direction, nas_body(*nas, carried.bytes()), result);
  }
  return result;
}

}  // namespace sigverdict
