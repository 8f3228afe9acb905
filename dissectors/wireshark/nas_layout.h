#pragma once

#include <deque>
#include <map>

#include "dissectors/wireshark/contents.h"
#include "dissectors/wireshark/nas_values.h"

namespace sigverdict {

/// The length of an element's value: half an octet, a number of octets, or what one or two octets before it say.
struct NasSize {
  enum class Form : std::uint8_t { half, fixed, short_length, long_length };
  Form form = Form::fixed;
  std::size_t octets = 0;
};

struct NasElement : ContentField {
  using ContentField::ContentField;
  NasSize size;
  NasCoding coding = NasCoding::bytes;
  std::uint8_t mask = 0xff;  ///< The bits that are the value of a number. Others are flags beside it.
  Bytes sample;              ///< A value that shows parts which made-up values would hardly have.
};

struct NasPlace {
  NasElement* element = nullptr;
  std::optional<std::uint8_t> identifier;  ///< Of an optional element. Below 16 for one of half an octet.
};

/// A message's table in TS 24.501 or 24.301, clause 8.
struct NasLayout {
  std::optional<Direction> direction;
  Bytes header;  ///< Of a message that is made up.
  std::uint8_t first_long_identifier = 0;
  std::vector<NasPlace> places;
};

struct NasLayouts {
  std::deque<NasElement> elements;
  std::map<const MessageKind*, std::vector<NasLayout>> messages;
};

/// From the files in ../tables/contents.
NasLayouts read_nas_layouts();

struct FoundElement {
  const NasElement* element = nullptr;
  ByteView value;
  std::uint8_t bits = 0xff;  ///< For half an octet: which half.
};

/// The elements of a plain message, as far as they are whole (TS 24.007 11.2).
std::vector<FoundElement> find_elements(const NasLayout& layout, ByteView message);

/// A message with that value in one place, and as little else as its layout allows.
Bytes made_up_message(const NasLayout& layout, const NasPlace& place, ByteView value);

}  // namespace sigverdict
