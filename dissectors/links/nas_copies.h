#pragma once

#include "dissectors/links/arrivals.h"

// One NAS message may be captured on the radio and on N2 or S1, and a phone logs it inside RRC and again in the clear.
namespace sigverdict {

/// The earlier sighting of the very same bytes, or null.
RecentNas* find_same_pdu(const Connection& connection, const RecentNas& seen);

/// In a phone's log: the earlier sighting of the same message in its other form, or null.
RecentNas* find_other_form(const Connection& connection, const RecentNas& seen);

/// Leaves the NAS message with one of the two: the copy inside RRC, if that is still possible.
void merge_copies(RecentNas& earlier, const std::shared_ptr<Arrival>& later, std::uint64_t later_hash);

/// For a first sighting. Holds the arrival back if a copy that shows more may follow.
void await_copies(const std::shared_ptr<Arrival>& arrival, RecentNas seen);

}  // namespace sigverdict
