#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "model/basics.h"

namespace sigverdict {

/// How a PDU is coded, which picks its dissector.
enum class Syntax : std::uint8_t {
  ngap,
  s1ap,
  f1ap,
  m3ua,
  ranap,
  sip,
  nas_5gs,
  nas_eps,
  dtap,
  nr_bch,
  nr_dl_sch,
  nr_pcch,
  nr_dl_ccch,
  nr_dl_dcch,
  nr_ul_ccch,
  nr_ul_ccch1,
  nr_ul_dcch,
  lte_bch,
  lte_dl_sch,
  lte_pcch,
  lte_dl_ccch,
  lte_dl_dcch,
  lte_ul_ccch,
  lte_ul_dcch,
  umts_dl_ccch,
  umts_dl_dcch,
  umts_ul_ccch,
  umts_ul_dcch,
};

struct SyntaxInfo {
  Syntax syntax;
  std::string_view dissector;  ///< Wireshark's name for it.
  std::string_view protocol;   ///< Our name for its outermost layer.
  std::optional<Direction> direction;
  bool broadcast = false;
};

std::span<const SyntaxInfo> all_syntaxes();
const SyntaxInfo& info(Syntax syntax);

inline bool is_nas(Syntax syntax) {
  return syntax == Syntax::nas_5gs || syntax == Syntax::nas_eps || syntax == Syntax::dtap;
}

/// How the NAS messages that a PDU of this syntax carries are coded.
std::optional<Syntax> carried_nas(Syntax syntax);

}  // namespace sigverdict
