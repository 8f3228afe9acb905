#pragma once

#include <map>
#include <string>

#include "dissectors/capture/packet.h"
#include "dissectors/syntax.h"

// What a user link type or an exported PDU holds, by Wireshark's name for its dissector.
namespace sigverdict {

/// What the user says a link type holds. LinkType::unknown stands for all user link types.
using LinkOverrides = std::map<LinkType, std::string>;

/// Parses "NAME" or "NUMBER=NAME". Throws UserError, with the names that there are.
void add_link_override(LinkOverrides& overrides, std::string_view text);

/// Wireshark has several names for one dissector: "lte-rrc.ul.dcch" and "lte_rrc.ul_dcch".
bool same_name(std::string_view a, std::string_view b);
std::optional<Syntax> syntax_named(std::string_view name);

/// Empty if this packet does not tell.
std::string_view guess_framing(ByteView data);
/// What srsRAN uses each link type for.
std::string_view usual_framing(LinkType link);

}  // namespace sigverdict
