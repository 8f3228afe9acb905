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

[[gnu::always_inline]] inline bool is(const Layer& layer, std::string_view kind) {
  return is_same_text(layer.kind->name, kind);
}
[[gnu::always_inline]] inline bool is_of(const Layer& layer, std::string_view protocol) {
  return is_same_text(layer.kind->protocol->name, protocol);
}

}  // namespace sigverdict
