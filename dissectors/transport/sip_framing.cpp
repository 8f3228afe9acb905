#include "dissectors/transport/sip_framing.h"

#include "model/strings.h"

namespace sigverdict {
namespace {

constexpr std::string_view blank_line = "\r\n\r\n";

std::optional<std::size_t> content_length(std::string_view headers) {
  while (!headers.empty()) {
    std::string_view value = take_until(headers, '\n');
    const std::string_view name = trimmed(take_until(value, ':'));
    if (equal_ignoring_case(name, "content-length") || equal_ignoring_case(name, "l")) {
      return std::clamp<std::int64_t>(parse_integer(trimmed(value)).value_or(0), 0, INT32_MAX);
    }
  }
  return std::nullopt;
}

// A NOTIFY's body may be a lone status line (RFC 3420).
bool has_header_after_start_line(std::string_view text) {
  text = text.substr(0, 2048);
  take_until(text, '\n');
  return text.empty() || (!is_space(text[0]) && !starts_as_sip(as_bytes(text)));
}

}  // namespace

std::string_view without_keep_alives(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of("\r\n"), text.size()));
  return text;
}

bool may_become_sip(std::string_view text) {
  return text.empty() || (text.size() < 16 && is_upper(text[0]) && text.find('\n') == std::string_view::npos);
}

bool starts_as_text(ByteView data) {
  const auto is_text = [](char c) { return (c >= ' ' && c <= '~') || is_space(c); };
  return !data.empty() && std::ranges::all_of(as_text(data).substr(0, 32), is_text);
}

bool starts_as_sip(ByteView payload) {
  std::string_view text = as_text(payload);
  if (text.empty() || (!is_upper(text[0]) && text[0] != '\r')) return false;
  text = without_keep_alives(text).substr(0, 1024);
  if (text.starts_with("SIP/2.0 ")) return true;
  std::string_view line = take_until(text, '\r');
  const std::string_view method = take_until(line, ' ');
  if (method.size() < 3 || !std::ranges::all_of(method, is_upper)) return false;
  const auto has_scheme = [&](std::string_view scheme) { return starts_ignoring_case(line, scheme); };
  return line.ends_with(" SIP/2.0") || has_scheme("sip:") || has_scheme("sips:") || has_scheme("tel:") ||
         has_scheme("urn:");
}

std::optional<std::size_t> sip_message_size(std::string_view text) {
  const std::size_t end = text.find(blank_line);
  if (end == std::string_view::npos) return std::nullopt;
  return end + blank_line.size() + content_length(text.substr(0, end)).value_or(0);
}

std::size_t find_sip_message(std::string_view text) {
  for (std::size_t at = 0; at < text.size(); ++at) {
    const bool starts_word = is_upper(text[at]) && (at == 0 || text[at - 1] == '\n' || text[at - 1] == '\0');
    if (starts_word && starts_as_sip(as_bytes(text.substr(at))) && has_header_after_start_line(text.substr(at)))
      return at;
  }
  return text.size();
}

void emit_sip_datagram(UnitSink& sink, Origin origin, ByteView payload) {
  if (origin.cut_short) {
    const std::string_view text = without_keep_alives(as_text(payload));
    const std::optional<std::size_t> size = sip_message_size(text);
    // Without a Content-Length, the body runs to the end of the datagram.
    origin.cut_short = !size || *size > text.size() || !content_length(text.substr(0, text.find(blank_line)));
  }
  sink.emit(Syntax::sip, origin, payload);
}

}  // namespace sigverdict
