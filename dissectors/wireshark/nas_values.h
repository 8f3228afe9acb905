#pragma once

#include <string>

#include "model/fields.h"

namespace sigverdict {

/// How the value of a NAS information element becomes ours. The clauses are those of TS 24.501, unless one is named.
enum class NasCoding : std::uint8_t {
  bytes,
  number,
  container,  ///< Bytes that are another message, or that are not taken apart.
  opened,     ///< The container of an initial message. The message in it takes the place of the one around it.
  replayed,   ///< The container of a SECURITY MODE COMPLETE. Its members are the elements of the request in it.
  secret,     ///< Keys. It has no name.
  identity,   ///< 9.11.3.4, and TS 24.301 9.9.3.12.
  area,       ///< Bytes that start with a PLMN.
  bitmap,     ///< 9.11.3.44 and its kin: a bit for each session or bearer.
  // Wireshark's fields add nothing to the rest.
  timer,           ///< TS 24.008 10.5.7.3 and 10.5.7.4.
  timer3,          ///< TS 24.008 10.5.7.4a.
  labels,          ///< A DNN or APN.
  plmns,           ///< TS 24.008 10.5.1.13.
  tai,             ///< 9.11.3.8, and TS 24.301 9.9.3.32.
  tais,            ///< 9.11.3.9.
  eps_tais,        ///< TS 24.301 9.9.3.33.
  s_nssai,         ///< 9.11.2.8.
  nssai,           ///< 9.11.3.37.
  rejected_nssai,  ///< 9.11.3.46.
  ambr,            ///< 9.11.4.14.
  apn_ambr,        ///< TS 24.301 9.9.4.2.
};

/// Throws std::logic_error.
NasCoding nas_coding_named(std::string_view name);

/// Gives an element its type, and the members that its coding has.
void describe_nas_value(FieldSpec& element, NasCoding coding);

/// Adds the element with those members. Further ones may follow.
Fields::Open add_nas_value(Fields& out, const FieldSpec& element, NasCoding coding, ByteView value);

}  // namespace sigverdict
