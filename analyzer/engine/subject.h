#pragma once

#include "model/message.h"

// A run or a finding is about a UE or, where a message has none, about the base station whose link it passed over.
namespace sigverdict {

constexpr std::uint64_t node_bit = std::uint64_t{1} << 63;

/// The id under which the engine keeps a link's runs beside those of UEs.
inline UeId node_id(LinkId link) { return static_cast<UeId>(static_cast<std::uint64_t>(link) | node_bit); }
inline bool is_node(UeId id) { return (static_cast<std::uint64_t>(id) & node_bit) != 0; }

inline UeId subject_of(const Message& message) {
  return message.ue ? message.ue->id : node_id(message.link ? message.link->id : LinkId{});
}

inline NodeIdentity node_identity(const NodeLink& link) { return {link.ran_address, link.core_address}; }

}  // namespace sigverdict
