#include "dissectors/wireshark/per_calls.h"

#include <dlfcn.h>

#include <tuple>

#include "dissectors/wireshark/trial.h"

namespace sigverdict {

void (*per_listener)(const PerCall& call) = nullptr;

void prepare_packet_for(int protocol, tvbuff_t* bytes, packet_info* packet) {
  dissector_handle_t whole = protocol >= 0 ? find_dissector(proto_get_protocol_filter_name(protocol)) : nullptr;
  if (whole != nullptr) try_dissector(whole, tvb_new_subset_length(bytes, 0, 0), packet, nullptr);
}

namespace {

template <typename Function>
Function* original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

template <typename Result, typename... Parameters>
std::tuple<Parameters...> parameters_of(Result (*function)(Parameters...));
// gboolean became bool in Wireshark 4.2.
using Flag = std::tuple_element_t<7, decltype(parameters_of(&dissect_per_bit_string))>;

[[gnu::always_inline]] inline void tell(const asn1_ctx_t* context, PerCall call) {
  if (per_listener == nullptr) return;
  call.aligned = context->aligned != 0;
  per_listener(call);
}

PerCall constrained(PerCall::Kind kind, int field, std::int64_t least, std::int64_t most, Flag extensible) {
  return {.kind = kind, .field = field, .extensible = extensible != 0, .least = least, .most = most};
}

}  // namespace
}  // namespace sigverdict

// These take the place of the library's own functions, as those in overrides.cpp do, and pass each call on.
using sigverdict::constrained;
using sigverdict::Flag;
using sigverdict::original;
using sigverdict::PerCall;
using sigverdict::tell;

guint32 dissect_per_null(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree, int hf_index) {
  static auto* const next = original<decltype(dissect_per_null)>(__func__);
  tell(actx, {PerCall::Kind::null, hf_index});
  return next(tvb, offset, actx, tree, hf_index);
}

guint32 dissect_per_boolean(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree, int hf_index,
                            Flag* bool_val) {
  static auto* const next = original<decltype(dissect_per_boolean)>(__func__);
  tell(actx, {PerCall::Kind::boolean, hf_index});
  return next(tvb, offset, actx, tree, hf_index, bool_val);
}

guint32 dissect_per_constrained_integer(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree, int hf_index,
                                        guint32 min, guint32 max, guint32* value, Flag has_extension) {
  static auto* const next = original<decltype(dissect_per_constrained_integer)>(__func__);
  // A bound below zero comes as a large number.
  const std::int64_t least = min > max ? std::int64_t{static_cast<std::int32_t>(min)} : std::int64_t{min};
  tell(actx, constrained(PerCall::Kind::integer, hf_index, least, max, has_extension));
  return next(tvb, offset, actx, tree, hf_index, min, max, value, has_extension);
}

guint32 dissect_per_constrained_integer_64b(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree,
                                            int hf_index, guint64 min, guint64 max, guint64* value,
                                            Flag has_extension) {
  static auto* const next = original<decltype(dissect_per_constrained_integer_64b)>(__func__);
  tell(actx, constrained(PerCall::Kind::integer, hf_index, static_cast<std::int64_t>(min),
                         static_cast<std::int64_t>(max), has_extension));
  return next(tvb, offset, actx, tree, hf_index, min, max, value, has_extension);
}

guint32 dissect_per_enumerated(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree, int hf_index,
                               guint32 root_num, guint32* value, Flag has_extension, guint32 ext_num,
                               guint32* value_map) {
  static auto* const next = original<decltype(dissect_per_enumerated)>(__func__);
  PerCall call = constrained(PerCall::Kind::enumerated, hf_index, 0, std::int64_t{root_num} - 1, has_extension);
  call.numbers = value_map;
  tell(actx, call);
  return next(tvb, offset, actx, tree, hf_index, root_num, value, has_extension, ext_num, value_map);
}

guint32 dissect_per_bit_string(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree, int hf_index,
                               int min_len, int max_len, Flag has_extension, int* const* named_bits, int num_named_bits,
                               tvbuff_t** value_tvb, int* len) {
  static auto* const next = original<decltype(dissect_per_bit_string)>(__func__);
  PerCall call = constrained(PerCall::Kind::bit_string, hf_index, min_len, max_len, has_extension);
  call.is_inspected = value_tvb != nullptr;
  tell(actx, call);
  return next(tvb, offset, actx, tree, hf_index, min_len, max_len, has_extension, named_bits, num_named_bits, value_tvb,
              len);
}

guint32 dissect_per_octet_string(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree, int hf_index,
                                 int min_len, int max_len, Flag has_extension, tvbuff_t** value_tvb) {
  static auto* const next = original<decltype(dissect_per_octet_string)>(__func__);
  PerCall call = constrained(PerCall::Kind::octet_string, hf_index, min_len, max_len, has_extension);
  call.is_inspected = value_tvb != nullptr;
  tell(actx, call);
  return next(tvb, offset, actx, tree, hf_index, min_len, max_len, has_extension, value_tvb);
}

guint32 dissect_per_octet_string_containing_pdu_new(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree,
                                                    int hf_index, int min_len, int max_len, Flag has_extension,
                                                    dissector_t type_cb) {
  static auto* const next = original<decltype(dissect_per_octet_string_containing_pdu_new)>(__func__);
  PerCall call = constrained(PerCall::Kind::octet_string, hf_index, min_len, max_len, has_extension);
  call.contained = type_cb;
  tell(actx, call);
  return next(tvb, offset, actx, tree, hf_index, min_len, max_len, has_extension, type_cb);
}

guint32 dissect_per_open_type_pdu_new(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree, int hf_index,
                                      dissector_t type_cb) {
  static auto* const next = original<decltype(dissect_per_open_type_pdu_new)>(__func__);
  tell(actx, {PerCall::Kind::open_type, hf_index});
  return next(tvb, offset, actx, tree, hf_index, type_cb);
}

guint32 dissect_per_sequence(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* parent_tree, int hf_index,
                             int ett_index, const per_sequence_t* sequence) {
  static auto* const next = original<decltype(dissect_per_sequence)>(__func__);
  tell(actx, {.kind = PerCall::Kind::sequence, .field = hf_index, .members = sequence});
  return next(tvb, offset, actx, parent_tree, hf_index, ett_index, sequence);
}

guint32 dissect_per_sequence_eag(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree,
                                 const per_sequence_t* sequence) {
  static auto* const next = original<decltype(dissect_per_sequence_eag)>(__func__);
  tell(actx, {.kind = PerCall::Kind::extension_group, .members = sequence});
  return next(tvb, offset, actx, tree, sequence);
}

guint32 dissect_per_choice(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* tree, int hf_index,
                           int ett_index, const per_choice_t* choice, int* value) {
  static auto* const next = original<decltype(dissect_per_choice)>(__func__);
  tell(actx, {.kind = PerCall::Kind::choice, .field = hf_index, .alternatives = choice});
  return next(tvb, offset, actx, tree, hf_index, ett_index, choice, value);
}

guint32 dissect_per_sequence_of(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* parent_tree, int hf_index,
                                int ett_index, const per_sequence_t* seq) {
  static auto* const next = original<decltype(dissect_per_sequence_of)>(__func__);
  tell(actx, {.kind = PerCall::Kind::list, .field = hf_index, .members = seq});
  return next(tvb, offset, actx, parent_tree, hf_index, ett_index, seq);
}

guint32 dissect_per_constrained_sequence_of(tvbuff_t* tvb, guint32 offset, asn1_ctx_t* actx, proto_tree* parent_tree,
                                            int hf_index, int ett_index, const per_sequence_t* seq, int min_len,
                                            int max_len, Flag has_extension) {
  static auto* const next = original<decltype(dissect_per_constrained_sequence_of)>(__func__);
  PerCall call = constrained(PerCall::Kind::list, hf_index, min_len, max_len, has_extension);
  call.members = seq;
  tell(actx, call);
  return next(tvb, offset, actx, parent_tree, hf_index, ett_index, seq, min_len, max_len, has_extension);
}
