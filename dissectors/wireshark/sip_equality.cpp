#include "dissectors/wireshark/sip_equality.h"

#include <map>

#include "model/ip_address.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

using Parameters = std::map<std::string, std::string>;

// `kept` are the characters that mean something else when they are not escaped.
std::string unescaped_but(std::string_view text, std::string_view kept) {
  std::string plain;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool is_escape = text[i] == '%' && i + 2 < text.size() && text[i + 1] != '-';
    const std::optional<std::int64_t> code = is_escape ? parse_integer(text.substr(i + 1, 2), 16) : std::nullopt;
    if (!code) {
      plain += text[i];
      continue;
    }
    const auto character = static_cast<char>(*code);
    plain += kept.find(character) == std::string_view::npos ? std::string(1, character) : lower_case(text.substr(i, 3));
    i += 2;
  }
  return plain;
}

std::string normal(std::string_view text) { return unescaped_but(text, ";/?:@&=+$,"); }

Parameters parameters_of(std::string_view list, char separator) {
  Parameters parameters;
  while (!list.empty()) {
    std::string_view value = take_until(list, separator);
    const std::string name = lower_case(normal(take_until(value, '=')));
    parameters[name] = lower_case(normal(value));
  }
  return parameters;
}

// The address in its shortest form, or the name in lower case; then the port.
std::pair<std::string, std::string> host_and_port(std::string_view text) {
  if (const std::optional<IpAddress> bare = IpAddress::parse(text)) return {bare->text(), ""};
  const bool bracketed = text.starts_with('[');
  text.remove_prefix(bracketed ? 1 : 0);
  const std::string_view host = trimmed(take_until(text, bracketed ? ']' : ':'));
  if (bracketed) take_until(text, ':');
  const std::optional<IpAddress> address = IpAddress::parse(host);
  const std::optional<std::int64_t> port = parse_integer(trimmed(text));
  return {address ? address->text() : lower_case(host), port ? std::to_string(*port) : std::string(text)};
}

struct SipUri {
  explicit SipUri(std::string_view rest) {
    if (rest.find('@') != std::string_view::npos) user = normal(take_until(rest, '@'));
    std::string_view before_headers = take_until(rest, '?');
    headers = parameters_of(rest, '&');
    host = host_and_port(take_until(before_headers, ';'));
    parameters = parameters_of(before_headers, ';');
  }

  // A parameter that only one side has is ignored, unless it changes where or how a request is sent.
  bool agrees_with(const SipUri& other) const {
    return std::ranges::all_of(parameters, [&](const auto& parameter) {
      const auto& [name, value] = parameter;
      const auto found = other.parameters.find(name);
      if (found != other.parameters.end()) return found->second == value;
      return name != "user" && name != "ttl" && name != "method" && name != "maddr" && name != "transport";
    });
  }

  std::string user;
  std::pair<std::string, std::string> host;
  Parameters parameters;
  Parameters headers;
};

std::pair<std::string, Parameters> telephone_number(std::string_view rest) {
  const auto is_separator = [](char c) { return c == '-' || c == '.' || c == '(' || c == ')'; };
  std::string digits = lower_case(take_until(rest, ';'));
  std::erase_if(digits, is_separator);
  Parameters parameters = parameters_of(rest, ';');
  for (auto& [name, value] : parameters) {
    if (name == "ext" || value.starts_with('+')) std::erase_if(value, is_separator);
  }
  return {digits, parameters};
}

}  // namespace

bool same_uri(std::string_view a, std::string_view b) {
  if (a == b) return true;
  const std::string scheme = lower_case(take_until(a, ':'));
  if (!equal_ignoring_case(scheme, take_until(b, ':'))) return false;
  if (scheme == "tel") return telephone_number(a) == telephone_number(b);
  if (scheme != "sip" && scheme != "sips") return equal_ignoring_case(normal(a), normal(b));
  const SipUri x(a);
  const SipUri y(b);
  return x.user == y.user && x.host == y.host && x.headers == y.headers && x.agrees_with(y) && y.agrees_with(x);
}

bool same_host(std::string_view a, std::string_view b) { return a == b || host_and_port(a) == host_and_port(b); }

std::string unescaped(std::string_view text) { return unescaped_but(text, ""); }

}  // namespace sigverdict
