#include "dissectors/wireshark/per_probe.h"

#include <algorithm>
#include <array>
#include <string_view>

extern "C" {
#include <epan/exceptions.h>
}

#include "dissectors/wireshark/per_calls.h"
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

void end_probe_at_structure(const PerCall& call) {
  if (call.kind == PerCall::Kind::bit_string && call.least == call.most && call.least > 0)
    probed->fixed_bits = static_cast<int>(call.least);
  if (call.members != nullptr) note_structure(call.field, call.members, call.kind == PerCall::Kind::list);
  if (call.alternatives != nullptr) note_structure(call.field, call.alternatives, false);
  if (call.members != nullptr || call.alternatives != nullptr) THROW(ReportedBoundsError);
}

// RRC keeps what a selector has told it in the context.
void call(const PerDecoder& decoder, tvbuff_t* bytes, asn1_ctx_t& context, proto_tree* tree) {
  if (decoder.dissector != nullptr) return try_dissector(decoder.dissector, bytes, context.pinfo, tree);
  try_in_wireshark(
      [&] { reinterpret_cast<per_type_fn>(decoder.function)(bytes, 0, &context, nullptr, decoder.field); });
}

int protocol_of(const PerDecoder& decoder) {
  if (decoder.dissector != nullptr) return dissector_handle_get_protocol_index(decoder.dissector);
  return decoder.field > 0 ? proto_registrar_get_parent(decoder.field) : -1;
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
    prepare_packet_for(protocol_of(decoder), bytes, packet);
    asn1_ctx_t context;
    asn1_ctx_init(&context, ASN1_ENC_PER, FALSE, packet);
    if (selector != nullptr) call(*selector, bytes, context, nullptr);
    const proto_node* before = tree->last_child;
    const std::size_t known = out.structures.size();
    probed = &out;
    per_listener = end_probe_at_structure;
    call(decoder, tvb_new_subset_remaining(bytes, 1), context, tree);
    if (out.structures.size() > known)
      probe_rrc_containers(out.structures.back(), tvb_new_subset_remaining(bytes, 1), context);
    per_listener = nullptr;
    const proto_node* added = before != nullptr ? before->next : tree->first_child;
    for (; out.field == -1 && added != nullptr; added = added->next) {
      const header_field_info& field = *added->finfo->hfinfo;
      if (field.parent == dissector_handle_get_protocol_index(decoder.dissector)) out.field = field.id;
    }
  });
}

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
