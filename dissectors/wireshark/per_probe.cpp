#include "dissectors/wireshark/per_probe.h"

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <string_view>
#include <tuple>

extern "C" {
#include <epan/asn1.h>
#include <epan/exceptions.h>
// It needs asn1.h.
#include <epan/dissectors/packet-per.h>
}

#include "dissectors/wireshark/trial.h"
#include "dissectors/wireshark/workbench.h"

namespace sigverdict {
namespace {

PerType* probed = nullptr;

template <typename Member>
void note_structure(int field, const Member* members, bool is_list) {
  if (std::ranges::count(probed->structures, field, &PerStructure::field) > 0) return;
  PerStructure& structure = probed->structures.emplace_back(PerStructure{field, is_list});
  do {
    if (members->p_id == nullptr) break;
    structure.members.push_back({*members->p_id, reinterpret_cast<void (*)()>(members->func)});
    ++members;
  } while (!is_list);
}

template <typename Member>
void end_probe_at(int field, const Member* members, bool is_list = false) {
  if (probed == nullptr) return;
  note_structure(field, members, is_list);
  THROW(ReportedBoundsError);
}

// RRC keeps what a selector has told it in the context.
void call(const PerDecoder& decoder, tvbuff_t* bytes, asn1_ctx_t& context, proto_tree* tree) {
  if (decoder.dissector != nullptr) return try_dissector(decoder.dissector, bytes, context.pinfo, tree);
  try_in_wireshark(
      [&] { reinterpret_cast<per_type_fn>(decoder.function)(bytes, 0, &context, nullptr, decoder.field); });
}

// The functions of NGAP and its kin rely on what their main dissector sets up for each packet.
void prepare_packet(const PerDecoder& decoder, tvbuff_t* bytes, packet_info* packet) {
  const int protocol = decoder.dissector != nullptr ? dissector_handle_get_protocol_index(decoder.dissector)
                       : decoder.field > 0          ? proto_registrar_get_parent(decoder.field)
                                                    : -1;
  dissector_handle_t whole = protocol >= 0 ? find_dissector(proto_get_protocol_filter_name(protocol)) : nullptr;
  if (whole != nullptr) try_dissector(whole, tvb_new_subset_length(bytes, 0, 0), packet, nullptr);
}

// The transparent containers of a handover tell their RRC container what it holds, in the state of the packet.
void probe_rrc_containers(PerStructure& structure, tvbuff_t* bytes, asn1_ctx_t& context) {
  if (structure.field < 0 ||
      !std::string_view(proto_registrar_get_name(structure.field)).ends_with("TransparentContainer"))
    return;
  const bool before = take_targets_for_gnbs(true);
  for (PerDecoder& member : structure.members) {
    if (member.field < 0 || proto_registrar_get_ftype(member.field) != FT_BYTES) continue;
    PerType inside;
    probed = &inside;
    call(member, bytes, context, nullptr);
    member.contained = std::move(inside.structures);
  }
  take_targets_for_gnbs(before);
}

// The selector reads `first`, and the decoder the filler behind it.
void run(const PerDecoder& decoder, const PerDecoder* selector, std::uint8_t first, std::uint8_t filler, PerType& out) {
  std::array<std::uint8_t, 80> input{};
  input.fill(filler);
  input[0] = first;
  run_in_packet(input, [&](tvbuff_t* bytes, packet_info* packet, proto_tree* tree) {
    prepare_packet(decoder, bytes, packet);
    asn1_ctx_t context;
    asn1_ctx_init(&context, ASN1_ENC_PER, FALSE, packet);
    if (selector != nullptr) call(*selector, bytes, context, nullptr);
    const proto_node* before = tree->last_child;
    const std::size_t known = out.structures.size();
    probed = &out;
    call(decoder, tvb_new_subset_remaining(bytes, 1), context, tree);
    if (out.structures.size() > known)
      probe_rrc_containers(out.structures.back(), tvb_new_subset_remaining(bytes, 1), context);
    probed = nullptr;
    const proto_node* added = before != nullptr ? before->next : tree->first_child;
    for (; out.field == -1 && added != nullptr; added = added->next) {
      const header_field_info& field = *added->finfo->hfinfo;
      if (field.parent == dissector_handle_get_protocol_index(decoder.dissector)) out.field = field.id;
    }
  });
}

template <typename Function>
Function* original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

template <typename Result, typename... Parameters>
std::tuple<Parameters...> parameters_of(Result (*function)(Parameters...));
// gboolean became bool in Wireshark 4.2.
using Flag = std::tuple_element_t<7, decltype(parameters_of(&dissect_per_bit_string))>;

}  // namespace

PerType probe(const PerDecoder& decoder, const PerDecoder* selector) {
  constexpr std::uint8_t some_length = 8;  // So that an OCTET STRING is not empty.
  PerType type{decoder.field};
  // Some containers call RRC only if it is on.
  static const std::array radio = {proto_get_id_by_filter_name("nr-rrc"), proto_get_id_by_filter_name("lte_rrc")};
  std::vector<int> switched_on;
  std::ranges::copy_if(radio, std::back_inserter(switched_on),
                       [](int id) { return !proto_is_protocol_enabled(find_protocol_by_id(id)); });
  for (const int id : switched_on) proto_set_decoding(id, TRUE);
  run(decoder, nullptr, 0, some_length, type);
  if (type.field == -1 && type.structures.empty()) run(decoder, nullptr, 0, 0, type);
  if (type.field == -1 && !type.structures.empty()) type.field = type.structures.front().field;
  for (int first = 0; selector != nullptr && first < 0x80; first += 8)
    run(decoder, selector, static_cast<std::uint8_t>(first), some_length, type);
  for (const int id : switched_on) proto_set_decoding(id, FALSE);
  return type;
}

}  // namespace sigverdict

// These take the place of the library's own functions, as those in overrides.cpp do. Outside a probe they pass the call
// on.
using sigverdict::end_probe_at;
using sigverdict::Flag;
using sigverdict::original;

guint32 dissect_per_sequence(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* parent_tree, int hf_index,
                             int ett_index, const per_sequence_t* sequence) {
  static auto* const next = original<decltype(dissect_per_sequence)>(__func__);
  end_probe_at(hf_index, sequence);
  return next(tvb, offset, actx, parent_tree, hf_index, ett_index, sequence);
}

guint32 dissect_per_sequence_eag(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree,
                                 const per_sequence_t* sequence) {
  static auto* const next = original<decltype(dissect_per_sequence_eag)>(__func__);
  end_probe_at(-1, sequence);
  return next(tvb, offset, actx, tree, sequence);
}

guint32 dissect_per_choice(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree, int hf_index,
                           int ett_index, const per_choice_t* choice, int* value) {
  static auto* const next = original<decltype(dissect_per_choice)>(__func__);
  end_probe_at(hf_index, choice);
  return next(tvb, offset, actx, tree, hf_index, ett_index, choice, value);
}

guint32 dissect_per_sequence_of(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* parent_tree, int hf_index,
                                int ett_index, const per_sequence_t* seq) {
  static auto* const next = original<decltype(dissect_per_sequence_of)>(__func__);
  end_probe_at(hf_index, seq, true);
  return next(tvb, offset, actx, parent_tree, hf_index, ett_index, seq);
}

guint32 dissect_per_constrained_sequence_of(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* parent_tree,
                                            int hf_index, int ett_index, const per_sequence_t* seq, int min_len,
                                            int max_len, Flag has_extension) {
  static auto* const next = original<decltype(dissect_per_constrained_sequence_of)>(__func__);
  end_probe_at(hf_index, seq, true);
  return next(tvb, offset, actx, parent_tree, hf_index, ett_index, seq, min_len, max_len, has_extension);
}

guint32 dissect_per_bit_string(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree, int hf_index,
                               int min_len, int max_len, Flag has_extension, int* const* named_bits, int num_named_bits,
                               tvbuff_t** value_tvb, int* len) {
  static auto* const next = original<decltype(dissect_per_bit_string)>(__func__);
  if (sigverdict::probed != nullptr && min_len == max_len && min_len > 0) sigverdict::probed->fixed_bits = min_len;
  return next(tvb, offset, actx, tree, hf_index, min_len, max_len, has_extension, named_bits, num_named_bits, value_tvb,
              len);
}
