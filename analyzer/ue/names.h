#pragma once

#include "dissectors/wireshark/library.h"

namespace sigverdict {

/// The parts of the vocabulary that UE tracking uses most, looked up once.
struct Names {
  const Vocabulary& all = vocabulary();
  Strata nas = all.find_stratum("nas")->bit;
  Strata rrc = all.find_stratum("rrc")->bit;
  Strata ran = all.find_stratum("ran")->bit;
  Strata sip = all.find_stratum("sip")->bit;
  Strata cs = all.find_stratum("cs")->bit;
  const FieldSpec& sip_fields = all.find_protocol("sip")->fields;
  const FieldSpec& sip_transport = sip_fields["transport"];
  const FieldSpec& sip_source = sip_fields["source"];
  const FieldSpec& sip_destination = sip_fields["destination"];
  const FieldSpec& sip_session = sip_fields["session"];
  const FieldSpec& sip_challenged = sip_fields["challenged"];
  const FieldSpec& sip_dialog = sip_fields["dialog"];
  const FieldSpec& sip_registration = sip_fields["registration"];
};

inline const Names& names() {
  static const Names instance;
  return instance;
}

inline bool is(const Layer& layer, std::string_view kind) { return layer.kind->name == kind; }
inline bool is_of(const Layer& layer, std::string_view protocol) { return layer.kind->protocol->name == protocol; }

}  // namespace sigverdict
