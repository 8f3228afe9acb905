#pragma once

#include "analyzer/ue/arrivals.h"

// One NAS message may be captured on the radio and on N2 or S1, and a phone logs it inside RRC and again in the clear.
namespace sigverdict {

bool has_readable_nas(const Message& message);

/// The earlier sighting of the very same bytes, or null.
RecentNas* find_same_pdu(Ue& ue, const Arrival& arrival, const RecentNas& seen);

/// In a phone's log: the earlier sighting of the same message in its other form, or null.
RecentNas* find_other_form(Ue& ue, const Arrival& arrival, const RecentNas& seen);

/// Leaves the NAS layers with one of the two: the copy inside RRC, if that is still possible.
void merge_copies(RecentNas& earlier, const std::shared_ptr<Arrival>& later, std::uint64_t later_hash);

void remember(Ue& ue, RecentNas seen);

}  // namespace sigverdict
