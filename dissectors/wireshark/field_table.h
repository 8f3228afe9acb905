#pragma once

#include <deque>
#include <string>
#include <vector>

#include "model/strings.h"
#include "model/vocabulary.h"

namespace sigverdict {

/// How a Wireshark field's value becomes ours.
enum class Shape : std::uint8_t {
  group,
  number,
  text,
  bytes,
  bits,         ///< A bit string as a number.
  address,      ///< An IP address as text.
  plmn,         ///< The three octets that start at the field.
  plmn_digits,  ///< The same, as text: "001-01".
  octet,        ///< The octet that holds the field.
  octet_pair,   ///< That octet and the next.
  part_body,    ///< What follows the headers of a MIME part.
  // The rest are parts of SIP, taken apart in sip_values.cpp.
  uri,
  name_address,
  via,
  tokens,
  credentials,
  cseq,
  reason_phrase,
  bracketed,
  rtpmap,
  seconds,         ///< A number of seconds, and parameters.
  leading_number,  ///< The number before a header's comment and parameters.
  formats,         ///< Each format of an SDP media line, with what the attributes below say of it.
};

FieldType type_of(Shape shape);
/// Throws std::logic_error.
Shape shape_named(std::string_view name);

struct FieldSource {
  enum class Extent : std::uint8_t { itself, holder, onwards };
  Extent extent = Extent::itself;
  std::string name;
};

struct FieldRow {
  struct Part {
    std::uint16_t key = 0;
    const FieldRow* row = nullptr;

    /// The length of a selector and its last letter, which spare a search most comparisons.
    static std::uint16_t key_of(std::size_t size, char last) {
      return static_cast<std::uint16_t>(size << 8 | static_cast<std::uint8_t>(to_lower(last)));
    }
  };
  void add_part(const FieldRow& part) {
    if (!part.selector.empty()) parts.push_back({Part::key_of(part.selector.size(), part.selector.back()), &part});
  }

  const Protocol* protocol = nullptr;
  const FieldSpec* spec = nullptr;
  const FieldRow* parent = nullptr;
  Shape shape = Shape::group;
  std::vector<FieldSource> sources;
  std::string selector;     ///< For a part of a SIP header: ";tag", ";;lr" or "@host".
  std::vector<Part> parts;  ///< Its children that have a selector.
  bool anywhere = false;    ///< It also gets the values that the rows of a group get.
};

struct TypeCode {
  std::int64_t code = 0;
  const MessageKind* kind = nullptr;
  std::optional<Direction> direction;
};

/// A Wireshark field that marks a message.
struct MessageElement {
  std::string field;
  const MessageKind* kind = nullptr;
};

/// How to tell a protocol's messages apart.
struct MessageMarkers {
  const Protocol* protocol = nullptr;
  std::string type_field;
  std::vector<TypeCode> codes;
  std::vector<MessageElement> elements;
  std::vector<std::string> problem_fields;
};

/// The files in dissectors/tables, parsed.
struct FieldTable {
  Vocabulary vocabulary;
  std::deque<FieldRow> rows;
  std::deque<MessageMarkers> markers;
};

FieldTable& field_table();

}  // namespace sigverdict
