#include "dissectors/syntax.h"

namespace sigverdict {

std::span<const SyntaxInfo> all_syntaxes() {
  constexpr Direction up = Direction::uplink;
  constexpr Direction down = Direction::downlink;
  // In the order of the enumeration.
  static constexpr SyntaxInfo table[] = {
      {Syntax::ngap, "ngap", "ngap"},
      {Syntax::s1ap, "s1ap", "s1ap"},
      {Syntax::f1ap, "f1ap", "f1ap"},
      {Syntax::m3ua, "m3ua", "ranap"},
      {Syntax::ranap, "ranap", "ranap"},
      {Syntax::sip, "sip", "sip"},
      {Syntax::nas_5gs, "nas-5gs", "5gmm"},
      {Syntax::nas_eps, "nas-eps_plain", "emm"},
      {Syntax::dtap, "gsm_a_dtap", "mm"},
      {Syntax::nr_bch, "nr-rrc.bcch.bch", "nr", down, true},
      {Syntax::nr_dl_sch, "nr-rrc.bcch.dl.sch", "nr", down, true},
      {Syntax::nr_pcch, "nr-rrc.pcch", "nr", down, true},
      {Syntax::nr_dl_ccch, "nr-rrc.dl.ccch", "nr", down},
      {Syntax::nr_dl_dcch, "nr-rrc.dl.dcch", "nr", down},
      {Syntax::nr_ul_ccch, "nr-rrc.ul.ccch", "nr", up},
      {Syntax::nr_ul_ccch1, "nr-rrc.ul.ccch1", "nr", up},
      {Syntax::nr_ul_dcch, "nr-rrc.ul.dcch", "nr", up},
      {Syntax::lte_bch, "lte_rrc.bcch_bch", "lte", down, true},
      {Syntax::lte_dl_sch, "lte_rrc.bcch_dl_sch", "lte", down, true},
      {Syntax::lte_pcch, "lte_rrc.pcch", "lte", down, true},
      {Syntax::lte_dl_ccch, "lte_rrc.dl_ccch", "lte", down},
      {Syntax::lte_dl_dcch, "lte_rrc.dl_dcch", "lte", down},
      {Syntax::lte_ul_ccch, "lte_rrc.ul_ccch", "lte", up},
      {Syntax::lte_ul_dcch, "lte_rrc.ul_dcch", "lte", up},
      {Syntax::umts_dl_ccch, "rrc.dl.ccch", "umts", down},
      {Syntax::umts_dl_dcch, "rrc.dl.dcch", "umts", down},
      {Syntax::umts_ul_ccch, "rrc.ul.ccch", "umts", up},
      {Syntax::umts_ul_dcch, "rrc.ul.dcch", "umts", up},
  };
  return table;
}

const SyntaxInfo& info(Syntax syntax) { return all_syntaxes()[static_cast<std::size_t>(syntax)]; }

std::optional<Syntax> carried_nas(Syntax syntax) {
  const std::string_view protocol = info(syntax).protocol;
  if (protocol == "ngap" || protocol == "nr") return Syntax::nas_5gs;
  if (protocol == "s1ap" || protocol == "lte") return Syntax::nas_eps;
  if (protocol == "ranap" || protocol == "umts") return Syntax::dtap;
  return std::nullopt;
}

}  // namespace sigverdict
