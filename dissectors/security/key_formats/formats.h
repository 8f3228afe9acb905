#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "dissectors/security/key_ring.h"

// Each reader takes decoded text and the name of its file, and throws UserError.
namespace sigverdict::key_formats {

using Subscribers = std::vector<Subscriber>;

/// CSV with a header, or srsRAN's user_db.csv.
Subscribers read_table(std::string_view text, const std::string& file);
bool has_table(std::string_view text);

/// Any number of JSON values, one after the other. Also what mongosh prints.
Subscribers read_json(std::string_view text, const std::string& file);
Subscribers read_yaml(std::string_view text, const std::string& file);
/// The [usim] section of srsRAN's ue.conf.
Subscribers read_ini(std::string_view text, const std::string& file);
/// The syntax of OAI's .conf files.
Subscribers read_libconfig(std::string_view text, const std::string& file);

}  // namespace sigverdict::key_formats
