#pragma once

#include <epan/proto.h>

#include <string>
#include <vector>

// Wireshark's registry of fields.
namespace sigverdict {

/// Null if there is none. Wireshark 4.2 renamed nas_5gs and nas_eps, and either spelling finds the field.
header_field_info* find_field(std::string_view wanted);

/// Those of a protocol, by its filter name.
std::vector<const header_field_info*> registered_fields(const std::string& protocol);

/// The numbers that Wireshark has words for.
std::vector<std::pair<std::int64_t, std::string>> described_values(const header_field_info& field);

/// Whether a field holds key material, or is a header that may. A rule that could read it would print it.
bool holds_keys(std::string_view field);

}  // namespace sigverdict
