#include "dissectors/wireshark/nas_layout.h"

#include "dissectors/byte_reader.h"
#include "dissectors/wireshark/field_table.h"
#include "dissectors/wireshark/table_text.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Form = NasSize::Form;

std::uint8_t hex_octet(std::string_view text) {
  return static_cast<std::uint8_t>(std::stoi(std::string(text), nullptr, 16));
}

class LayoutParser {
 public:
  NasLayouts layouts;

  void take(const Words& words) {
    const std::string& row = words[0];
    if (row == "elements") return add_elements(words);
    if (row == "protocol") return start_protocol(words);
    if (row == "header") return add_places(header_, words, 1);
    if (row == "message") return add_message(words);
    NasElement& element = *by_name_.at(words.at(1));
    if (row == "sample") {
      element.sample = from_hex(words.at(2)).value();
    } else if (row == "alias") {
      element.other_names.assign(words.begin() + 2, words.end());
    } else if (row == "values") {
      const std::string_view protocol = std::string_view(words.at(2)).substr(0, words[2].find('.'));
      element.values = vocabulary().find_protocol(protocol)->fields[words[2].substr(protocol.size() + 1)].values;
      if (words.size() > 3) element.mask = hex_octet(words[3]);
    } else {
      throw std::logic_error("unknown row " + row);
    }
  }

 private:
  static const Vocabulary& vocabulary() { return field_table().vocabulary; }

  void start_protocol(const Words& words) {
    protocol_ = vocabulary().find_protocol(words.at(1));
    header_ = {.header = from_hex(words.at(2)).value(), .first_long_identifier = hex_octet(words.at(3))};
  }

  void add_elements(const Words& words) {
    const std::string& size = words.at(1);
    for (std::size_t i = 3; i < words.size(); ++i) {
      NasElement& element = layouts.elements.emplace_back(words[i], FieldType::bytes);
      element.size = is_digit(size[0]) ? NasSize{Form::fixed, std::stoul(size)}
                                       : NasSize{static_cast<Form>(position_in("half - short long", size)), 1};
      element.coding = nas_coding_named(words.at(2));
      describe_nas_value(element, element.coding);
      by_name_[words[i]] = &element;
    }
  }

  void add_message(const Words& words) {
    std::string_view direction = words.at(1);
    const MessageKind& kind = vocabulary().kind(protocol_->name + '.' + std::string(take_until(direction, ':')));
    NasLayout layout = direction == "whole" ? NasLayout{.header = {0xc7}} : header_;
    if (direction == "up") layout.direction = Direction::uplink;
    if (direction == "down") layout.direction = Direction::downlink;
    std::vector<NasLayout>& known = layouts.messages[&kind];
    if (known.empty() || known.back().direction != layout.direction) {
      for (const MessageMarkers& markers : field_table().markers) {
        const auto code = std::ranges::find_if(markers.codes, [&](const TypeCode& candidate) {
          return candidate.kind == &kind &&
                 (!layout.direction || !candidate.direction || candidate.direction == layout.direction);
        });
        if (code != markers.codes.end()) layout.header.push_back(static_cast<std::uint8_t>(code->code));
      }
      known.push_back(std::move(layout));
    }
    add_places(known.back(), words, 2);
  }

  void add_places(NasLayout& layout, const Words& words, std::size_t first) {
    for (std::size_t i = first; i < words.size(); ++i) {
      const std::size_t equals = words[i].find('=');
      const auto element = by_name_.find(words[i].substr(equals + 1));
      if (element == by_name_.end()) throw std::logic_error("unknown element " + words[i]);
      NasPlace& place = layout.places.emplace_back(NasPlace{element->second});
      if (equals != std::string::npos) place.identifier = hex_octet(words[i].substr(0, equals));
    }
  }

  const Protocol* protocol_ = nullptr;
  NasLayout header_;
  std::map<std::string, NasElement*> by_name_;
};

ByteView take_value(ByteReader& reader, NasSize size) {
  if (size.form == Form::short_length) return reader.take(reader.u8());
  return reader.take(size.form == Form::long_length ? reader.u16() : size.octets);
}

void append_value(Bytes& out, NasSize size, ByteView value) {
  const std::size_t length = size.form == Form::fixed ? size.octets : value.size();
  if (size.form == Form::long_length) out.push_back(0);
  if (size.form != Form::fixed) out.push_back(static_cast<std::uint8_t>(length));
  for (std::size_t i = 0; i < length; ++i) out.push_back(i < value.size() ? value[i] : 0);
}

void find_optional_elements(const NasLayout& layout, ByteReader reader, std::vector<FoundElement>& found) {
  while (!reader.empty()) {
    const ByteView first = reader.take(1);
    const bool is_half = first[0] >= 0x80;
    const auto place = std::ranges::find(layout.places, is_half ? first[0] >> 4 : first[0], &NasPlace::identifier);
    const bool is_known = place != layout.places.end() && is_half == (place->element->size.form == Form::half);
    const NasSize unknown{first[0] >= layout.first_long_identifier ? Form::long_length : Form::short_length};
    const ByteView value = is_half ? first : take_value(reader, is_known ? place->element->size : unknown);
    if (!reader.ok()) return;
    // Of an element that is repeated, only the first counts (TS 24.501 7.6.3).
    if (is_known && std::ranges::count(found, place->element, &FoundElement::element) == 0)
      found.push_back({place->element, value, static_cast<std::uint8_t>(is_half ? 0x0f : 0xff)});
  }
}

}  // namespace

NasLayouts read_nas_layouts() {
  LayoutParser parser;
  for_each_table_row([](std::string_view path) { return path.find("/contents/nas-") != std::string_view::npos; },
                     [&](const Words& words) { parser.take(words); });
  return std::move(parser.layouts);
}

std::vector<FoundElement> find_elements(const NasLayout& layout, ByteView message) {
  std::vector<FoundElement> found;
  ByteReader reader(message);
  for (const NasPlace& place : layout.places) {
    if (place.identifier) break;
    const bool is_half = place.element->size.form == Form::half;
    if (is_half && !found.empty() && found.back().bits == 0x0f) {
      found.push_back({place.element, found.back().value, 0xf0});
      continue;
    }
    const ByteView value = take_value(reader, place.element->size);
    if (!reader.ok()) return found;
    found.push_back({place.element, value, static_cast<std::uint8_t>(is_half ? 0x0f : 0xff)});
  }
  find_optional_elements(layout, reader, found);
  return found;
}

Bytes made_up_message(const NasLayout& layout, const NasPlace& place, ByteView value) {
  Bytes message;
  bool has_free_half = false;
  for (const NasPlace& other : layout.places) {
    if (other.identifier && &other != &place) continue;
    const ByteView own = &other == &place ? value : ByteView();
    const int half = own.empty() ? 0 : own[0] & 15;
    if (other.element->size.form != Form::half) {
      if (other.identifier) message.push_back(*other.identifier);
      append_value(message, other.element->size, own);
    } else if (other.identifier) {
      message.push_back(static_cast<std::uint8_t>(*other.identifier << 4 | half));
    } else if (std::exchange(has_free_half, !has_free_half)) {
      message.back() = static_cast<std::uint8_t>(message.back() | half << 4);
    } else {
      message.push_back(static_cast<std::uint8_t>(half));
    }
  }
  std::ranges::copy(layout.header, message.begin());
  return message;
}

}  // namespace sigverdict
