#pragma once

#include <memory>

#include "dissectors/wireshark/contents.h"

namespace sigverdict {

/// The fields of RRC, NGAP, S1AP and F1AP, by their ASN.1 names.
std::unique_ptr<ContentReader> make_asn1_contents();

}  // namespace sigverdict
