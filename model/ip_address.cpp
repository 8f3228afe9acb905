#include "model/ip_address.h"

#include <arpa/inet.h>

#include "model/strings.h"

namespace sigverdict {

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
  std::array<char, INET6_ADDRSTRLEN + 1> terminated{};
  const bool v6 = text.find(':') != std::string_view::npos;
  if (text.empty() || text.size() >= terminated.size() || (!v6 && !is_digit(text.front()))) return std::nullopt;
  text.copy(terminated.data(), text.size());
  IpAddress address;
  if (inet_pton(v6 ? AF_INET6 : AF_INET, terminated.data(), address.bytes_.data()) != 1) return std::nullopt;
  address.size_ = v6 ? 16 : 4;
  return address;
}

std::string IpAddress::text() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  if (is_v6()) return inet_ntop(AF_INET6, bytes_.data(), text.data(), text.size());
  // inet_ntop goes through sprintf, which is slow for something that every SIP message needs several times.
  char* end = text.data();
  for (const std::uint8_t byte : bytes()) {
    if (end != text.data()) *end++ = '.';
    end = std::to_chars(end, end + 3, byte).ptr;
  }
  return {text.data(), end};
}

}  // namespace sigverdict
