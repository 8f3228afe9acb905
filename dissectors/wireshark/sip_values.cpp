#include "dissectors/wireshark/sip_values.h"

#include <array>

#include "dissectors/wireshark/sip_equality.h"
#include "model/ip_address.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

constexpr std::size_t npos = std::string_view::npos;

constexpr std::array<std::uint8_t, 256> is_delimiter = [] {
  std::array<std::uint8_t, 256> table{};
  for (const char c : std::string_view(R"(;,<>"\)")) table[static_cast<unsigned char>(c)] = 1;
  return table;
}();

// Eight bytes at a time, since delimiters are far apart.
std::size_t next_delimiter(std::string_view text, std::size_t at) {
  const auto test = [&](std::size_t i) { return is_delimiter[static_cast<unsigned char>(text[at + i])]; };
  while (at + 8 <= text.size() && (test(0) | test(1) | test(2) | test(3) | test(4) | test(5) | test(6) | test(7)) == 0)
    at += 8;
  while (at < text.size() && test(0) == 0) ++at;
  return at;
}

// As take_until for ';' or ',', but a separator inside quotes or angle brackets does not count (RFC 3261 25.1).
std::string_view take_item(std::string_view& rest, char separator) {
  bool quoted = false;
  bool bracketed = false;
  // Most values have no separator at all.
  std::size_t at = rest.find(separator) == npos ? rest.size() : 0;
  for (; at < rest.size(); ++at) {
    at = next_delimiter(rest, at);
    if (at == rest.size()) break;
    const char c = rest[at];
    if (quoted) {
      if (c == '\\') ++at;
      quoted = c != '"';
    } else if (c == '<' || c == '>') {
      bracketed = c == '<';
    } else if (c == '"') {
      quoted = true;
    } else if (c == separator && !bracketed) {
      break;
    }
  }
  const std::string_view item = rest.substr(0, at);
  rest.remove_prefix(std::min(at + 1, rest.size()));
  return trimmed(item);
}

std::string_view unwrapped(std::string_view text, char open, char close) {
  return text.size() >= 2 && text.front() == open && text.back() == close ? text.substr(1, text.size() - 2) : text;
}

std::string_view take_word(std::string_view& rest) {
  const std::string_view word(rest.begin(), std::ranges::find_if(rest, is_space));
  rest = trimmed(rest.substr(word.size()));
  return word;
}

/// One field under construction, which keeps those parts of its value that its row names.
class Value {
 public:
  Value(Fields& out, const FieldRow& row, std::string_view text)
      : out_(out), row_(row), open_(out.add(*row.spec, text)), text_(row.spec->hidden ? "" : text) {}
  Value(Fields& out, const FieldRow& row, std::int64_t number)
      : out_(out), row_(row), open_(out.add(*row.spec, number)) {}
  Value(const Value&) = delete;
  ~Value() { out_.close(open_); }

  void part(std::string_view name, std::string_view text) {
    if (!text.empty()) add(find("@", name), text);
  }

  void parameters(std::string_view list, char separator, std::string_view prefix = ";") {
    while (!list.empty() && !row_.parts.empty()) {
      std::string_view value = take_item(list, separator);
      const std::string_view name = trimmed(take_until(value, '='));
      value = unwrapped(unwrapped(trimmed(value), '"', '"'), '<', '>');
      add(find(prefix, name), value);
      // A challenge holds keys on its way to the P-CSCF (TS 24.229 7.2A.1).
      const bool is_key = equal_ignoring_case(name, "ck") || equal_ignoring_case(name, "ik");
      if (const FieldRow* any = is_key ? nullptr : find(prefix, "*")) Value(out_, *any, value).part("name", name);
    }
  }

  void host_and_port(std::string_view text) {
    const std::size_t colon = text.find(':', text.starts_with('[') ? text.find(']') : 0);
    const std::string_view host = trimmed(text.substr(0, colon));
    part("host", host);
    if (colon != npos) part("port", trimmed(text.substr(colon + 1)));
    const FieldRow* row = find("@", "ip");
    const std::optional<IpAddress> ip = row != nullptr ? IpAddress::parse(unwrapped(host, '[', ']')) : std::nullopt;
    if (ip) add(row, ip->text());
  }

  void uri(std::string_view text) {
    if (row_.parts.empty()) return;
    std::string_view rest = text.substr(0, text.find('?'));
    const std::string_view scheme = take_until(rest, ':');
    part("scheme", scheme);
    if (equal_ignoring_case(scheme, "cid")) part("cid", unescaped(rest));  // RFC 2392 2.
    const bool has_host = equal_ignoring_case(scheme, "sip") || equal_ignoring_case(scheme, "sips");
    if (has_host && rest.find('@') != npos) part("user", take_until(rest, '@'));
    const std::string_view host = take_until(rest, ';');
    if (has_host) host_and_port(host);
    part("bare", text.substr(0, static_cast<std::size_t>(host.data() - text.data()) + host.size()));
    parameters(rest, ';', ";;");
  }

  // Order and white space carry no meaning, so they must not keep two lists of parameters from being equal.
  void whole(std::string_view head, std::string_view list) {
    const FieldRow* row = find("@", "whole");
    if (row == nullptr) return;
    std::vector<std::string> items;
    while (!list.empty()) std::erase_if(items.emplace_back(lower_case(take_item(list, ';'))), is_space);
    std::ranges::sort(items);
    add(row, std::string(head) + ';' + joined(items, ";"));
  }

 private:
  const FieldRow* find(std::string_view prefix, std::string_view name) const {
    if (name.empty()) return nullptr;
    const std::uint16_t key = FieldRow::Part::key_of(prefix.size() + name.size(), name.back());
    for (const FieldRow::Part& part : row_.parts) {
      if (part.key != key) continue;
      const std::string_view selector = part.row->selector;
      if (is_same_text(selector.substr(0, prefix.size()), prefix) &&
          equal_ignoring_case(selector.substr(prefix.size()), name))
        return part.row;
    }
    return nullptr;
  }

  void add(const FieldRow* part, std::string_view text) {
    if (part == nullptr) return;
    if (part->spec->type != FieldType::number) {
      // Hidden text is wiped later, so it shares its bytes with nothing.
      const auto offset =
          reinterpret_cast<std::uintptr_t>(text.data()) - reinterpret_cast<std::uintptr_t>(text_.data());
      const bool is_within = offset < text_.size() && text.size() <= text_.size() - offset && !part->spec->hidden;
      is_within ? out_.add_within(*part->spec, open_, offset, text.size()) : out_.add(*part->spec, text);
    } else if (const std::optional<std::int64_t> number = parse_integer(text)) {
      out_.add(*part->spec, *number);
    }
  }

  Fields& out_;
  const FieldRow& row_;
  Fields::Open open_;
  std::string_view text_;  ///< Where its text was read from. Most parts lie within it.
};

void add_name_address(Fields& out, const FieldRow& row, std::string_view item) {
  std::string_view uri = take_item(item, ';');
  std::string_view display;
  if (const std::size_t open = uri.rfind('<'); open != npos) {
    display = unwrapped(trimmed(uri.substr(0, open)), '"', '"');
    uri = unwrapped(uri.substr(open), '<', '>');
  }
  Value value(out, row, uri);
  value.part("display", display);
  value.uri(uri);
  value.parameters(item, ';');
}

// SIP/2.0/UDP host:port;parameters. White space may surround the slashes.
void add_via(Fields& out, const FieldRow& row, std::string_view item) {
  std::string_view sent_by = take_item(item, ';');
  sent_by = trimmed(sent_by.substr(sent_by.rfind('/') + 1));
  const std::string_view transport = take_word(sent_by);
  Value value(out, row, sent_by);
  value.part("transport", transport);
  value.host_and_port(sent_by);
  value.parameters(item, ';');
}

void add_token(Fields& out, const FieldRow& row, std::string_view item) {
  const std::string_view head = take_item(item, ';');
  Value value(out, row, head);
  value.parameters(item, ';');
  value.whole(head, item);
}

void add_cseq(Fields& out, const FieldRow& row, std::string_view text) {
  const std::string_view number = take_word(text);
  const std::string whole = std::string(number) + ' ' + std::string(text);
  Value value(out, row, whole);
  value.part("number", number);
  value.part("method", text);
}

// One that is no number is -1, so that the header is still present.
void add_number(Fields& out, const FieldRow& row, std::string_view item) {
  constexpr std::int64_t most_seconds = 0xffff'ffff;  // RFC 3261 20.19.
  std::string_view head = take_item(item, ';');
  std::int64_t number = std::max<std::int64_t>(parse_integer(take_word(head)).value_or(-1), -1);
  if (row.shape == Shape::seconds) number = Duration(std::chrono::seconds(std::min(number, most_seconds))).count();
  Value(out, row, number).parameters(item, ';');
}

// The value of "a=NAME:FORMAT VALUE" among the lines of one media description.
std::string_view format_attribute(std::string_view lines, std::string_view name, std::string_view format) {
  while (lines.size() > 2 && lines[1] == '=' && lines[0] != 'm') {
    std::string_view line = trimmed(take_until(lines, '\n'));
    if (equal_ignoring_case(take_until(line, ':'), name) && take_word(line = trimmed(line)) == format) return line;
  }
  return {};
}

void add_list(Fields& out, const FieldRow& row, std::string_view list,
              void (*add_member)(Fields&, const FieldRow&, std::string_view)) {
  do {
    add_member(out, row, take_item(list, ','));
  } while (!list.empty());
}

}  // namespace

void add_media_formats(Fields& out, const FieldRow& row, std::string_view text) {
  constexpr int most_formats = 128;  // As many as RTP has payload types.
  std::string_view formats = trimmed(take_until(text, '\n'));
  for (int before = 0; before < 3; ++before) take_word(formats);
  for (int count = 0; !formats.empty() && count < most_formats; ++count) {
    const std::string_view format = take_word(formats);
    Value value(out, row, format);
    std::string_view codec = format_attribute(text, "a=rtpmap", format);
    value.part("codec", codec);
    for (const char* part : {"encoding", "clock_rate", "channels"}) value.part(part, take_until(codec, '/'));
    value.parameters(format_attribute(text, "a=fmtp", format), ';');
  }
}

void add_sip_value(Fields& out, const FieldRow& row, std::string_view value) {
  value = trimmed(value);
  switch (row.shape) {
    case Shape::uri: return Value(out, row, value).uri(value);
    case Shape::name_address: return add_list(out, row, value, add_name_address);
    case Shape::via: return add_list(out, row, value, add_via);
    case Shape::tokens: return add_list(out, row, value, add_token);
    case Shape::cseq: return add_cseq(out, row, value);
    case Shape::number:
    case Shape::leading_number:
    case Shape::seconds: return add_number(out, row, value);
    case Shape::bracketed: out.add(*row.spec, unwrapped(value, '<', '>')); return;
    case Shape::credentials: {
      const std::string_view scheme = take_word(value);
      return Value(out, row, scheme).parameters(value, ',');
    }
    case Shape::reason_phrase:
      take_word(value);
      take_word(value);
      out.add(*row.spec, value);
      return;
    case Shape::rtpmap:
      if (starts_ignoring_case(take_word(value), "rtpmap:")) out.add(*row.spec, value);
      return;
    default: out.add(*row.spec, value);
  }
}

}  // namespace sigverdict
