#pragma once

#include "model/message.h"

// For the stages that follow UEs, and so know 3GPP's names.
namespace sigverdict {

struct KnownStrata {
  const Vocabulary& all;
  Strata nas = all.find_stratum("nas")->bit;
  Strata rrc = all.find_stratum("rrc")->bit;
  Strata ran = all.find_stratum("ran")->bit;
  Strata sip = all.find_stratum("sip")->bit;
  Strata cs = all.find_stratum("cs")->bit;
};

inline bool is(const Layer& layer, std::string_view kind) { return layer.kind->name == kind; }
inline bool is_of(const Layer& layer, std::string_view protocol) { return layer.kind->protocol->name == protocol; }

}  // namespace sigverdict
