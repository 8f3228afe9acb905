#pragma once

#include <deque>
#include <map>
#include <set>
#include <unordered_map>

#include "dissectors/wireshark/asn1_values.h"
#include "dissectors/wireshark/per_probe.h"

namespace sigverdict {

/// The types of RRC, NGAP, S1AP and F1AP, read out of Wireshark's dissectors one message at a time.
class Asn1Schema {
 public:
  Asn1Schema();

  /// Null if Wireshark does not know the message.
  const FieldSpec* message(const MessageKind& kind);
  /// A field that no message is known to hold, without its members. Null for a key.
  const Asn1Field* lone_field(const header_field_info& field);

  /// Wireshark's ids of the fields that may hold one, in the messages that were read so far.
  const std::set<int>& holders(int id) { return holders_[id]; }
  /// What Wireshark's field is called: by the IE's identifier, if it is the value of one. Null if it has no name yet.
  const Asn1Field* named(int id, std::optional<std::int64_t> element) const;
  const std::deque<Asn1Field>& fields() const { return fields_; }

 private:
  void find_rrc_messages(const PerStructure& structure);
  void find_messages(const Protocol& protocol);
  Asn1Field* field(const PerDecoder& decoder, const std::string& owner, const PerDecoder* selector);
  void fill(Asn1Field& field, const PerType& type, const std::string& owner);
  void add_members(Asn1Field& holder, const PerStructure& structure, const std::string& owner);
  void add_elements(Asn1Field& holder, const header_field_info& open_type, const std::string& owner);
  const Asn1Field* element(const std::string& table, std::uint32_t identifier);
  void adopt(Asn1Field& holder, const Asn1Field* member);

  std::deque<Asn1Field> fields_;
  std::map<std::string, std::vector<std::uint32_t>> elements_by_type_;  ///< By "ngap.typename".
  std::set<const Protocol*> searched_;
  std::map<std::string, PerDecoder, std::less<>> decoders_;  ///< Of messages, by Wireshark's name.
  std::map<const MessageKind*, ContentField> messages_;
  std::unordered_map<int, Asn1Field*> by_id_;
  std::map<std::pair<std::string, std::uint32_t>, const Asn1Field*> elements_;
  std::map<std::pair<int, std::int64_t>, const Asn1Field*> element_names_;
  std::unordered_map<int, std::set<int>> holders_;
  std::set<int> key_holders_;
};

}  // namespace sigverdict
