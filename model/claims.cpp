#include "model/claims.h"

#include <fmt/core.h>

#include "model/strings.h"

namespace sigverdict {
namespace {

using Domain = Claim::Domain;

Claim tmsi_claim(std::int64_t number, Domain domain, const CoreName& core = {}) {
  const auto tmsi = static_cast<std::uint32_t>(number);
  return {"tmsi", fmt::format("0x{:08x}", tmsi), domain, tmsi, core};
}

Claim i_rnti_claim(std::int64_t number) { return {i_rnti_kind, std::to_string(number)}; }

void add_part(CoreName& core, std::optional<std::int64_t> value, unsigned width, unsigned shift) {
  if (!value) return;
  const std::uint32_t mask = ((1U << width) - 1) << shift;
  core.bits |= static_cast<std::uint32_t>(*value) << shift & mask;
  core.known |= mask;
}

// An ASN.1 bit string lies at the left of its bytes.
std::optional<std::int64_t> leading_bits(ByteView bytes, unsigned width) {
  if (bytes.size() != (width + 7) / 8) return std::nullopt;
  std::int64_t value = 0;
  for (const std::uint8_t byte : bytes) value = value << 8 | byte;
  return value >> (bytes.size() * 8 - width);
}

CoreName core_of(Field identity) {
  CoreName core;
  add_part(core, identity["amf_region"].number(), 8, 16);
  add_part(core, identity["amf_set"].number(), 10, 6);
  add_part(core, identity["amf_pointer"].number(), 6, 0);
  add_part(core, identity["mme_group"].number(), 16, 8);
  add_part(core, identity["mme_code"].number(), 8, 0);
  if (const ByteView plmn = identity["plmn"].bytes(); plmn.size() == 3) core.plmn = {plmn[0], plmn[1], plmn[2]};
  return core;
}

std::string plmn_digits(ByteView plmn) {
  std::string digits = bcd_digits(plmn.first(1)) + bcd_digits(std::array{static_cast<std::uint8_t>(plmn[1] | 0xf0)});
  return digits + bcd_digits(plmn.last(1)) + bcd_digits(std::array{static_cast<std::uint8_t>(plmn[1] >> 4 | 0xf0)});
}

std::optional<Claim> claim_of(Field identity, Domain domain) {
  if (!identity) return std::nullopt;
  if (const Field imsi = identity["imsi"]) return Claim{"imsi", std::string(imsi.text())};
  if (const Field imei = identity["imei"]) return Claim{"imei", std::string(imei.text().substr(0, 14))};
  if (const auto tmsi = identity["tmsi"].number()) return tmsi_claim(*tmsi, domain, core_of(identity));
  if (const ByteView plmn = identity["plmn"].bytes(); identity["msin"] && plmn.size() == 3) {
    return Claim{"imsi", plmn_digits(plmn) + std::string(identity["msin"].text())};
  }
  if (const Field concealed = identity["scheme_output"]) return Claim{"suci", to_hex(concealed.bytes())};
  if (const Field nai = identity["nai"]) return Claim{"suci", std::string(nai.text())};
  return std::nullopt;
}

}  // namespace

std::vector<Claim> claims_of(const Layer& nas) {
  std::vector<Claim> claims;
  const bool is_5gs = is_of(nas, "5gmm");
  if (!is_5gs && !is_of(nas, "emm") && !is_of(nas, "mm") && !is_of(nas, "gmm")) return claims;
  if (auto claim = claim_of(nas.fields["identity"], is_5gs ? Domain::fivegs : Domain::eps)) claims.push_back(*claim);
  const Domain legacy = is(nas, "ExtendedServiceRequest") ? Domain::eps : is_of(nas, "gmm") ? Domain::ps : Domain::cs;
  if (auto claim = claim_of(nas.fields["mobile_identity"], legacy)) claims.push_back(*claim);
  return claims;
}

std::optional<Claim> opening_claim(const Layer& carrier) {
  const Fields& fields = carrier.fields;
  const bool is_5gs = is_of(carrier, "nr") || is_of(carrier, "ngap");
  const std::string_view name = is_of(carrier, "nr") ? "s-TMSI-Part1" : is_of(carrier, "lte") ? "m-TMSI" : "tmsi";
  const std::optional<std::int64_t> tmsi = fields[name].number();
  if (!tmsi) return std::nullopt;
  CoreName core;
  if (is_of(carrier, "nr")) add_part(core, *tmsi >> 32, 7, 0);
  add_part(core, leading_bits(fields["amf_set"].bytes(), 10), 10, 6);
  add_part(core, leading_bits(fields["amf_pointer"].bytes(), 6), 6, 0);
  add_part(core, fields["mme_code"].number(), 8, 0);
  return tmsi_claim(*tmsi, is_5gs ? Domain::fivegs : Domain::eps, core);
}

// The full one comes before the short one (TS 38.331 6.2.2).
std::optional<Claim> suspension_claim(const Layer& release) {
  const std::optional<std::int64_t> full = release.fields["suspendConfig"]["i-RNTI"].number();
  return full ? std::optional(i_rnti_claim(*full)) : std::nullopt;
}

std::vector<Claim> paged_claims(const Layer& paging) {
  std::vector<Claim> claims;
  const bool is_5gs = !is_of(paging, "lte") && !is_of(paging, "s1ap");
  CoreName core;
  for (const Field field : paging.fields.root().children()) {
    const std::string& name = field.spec().name;
    if (name == "mme_code") add_part(core = {}, field.number(), 8, 0);
    if (name == "paged_s_tmsi") add_part(core = {}, *field.number() >> 32, 16, 0);
    if (name == "paged_i_rnti") claims.push_back(i_rnti_claim(*field.number()));
    if (name == "paged_s_tmsi" || name == "m-TMSI")
      claims.push_back(tmsi_claim(*field.number(), is_5gs ? Domain::fivegs : Domain::eps, core));
  }
  if (const std::optional<Claim> claim = claims.empty() ? opening_claim(paging) : std::nullopt)
    claims.push_back(*claim);
  return claims;
}

std::string bcd_digits(ByteView bytes) {
  std::string digits;
  for (const std::uint8_t byte : bytes) {
    for (const int digit : {byte & 15, byte >> 4}) {
      if (digit < 10) digits += static_cast<char>('0' + digit);
    }
  }
  return digits;
}

std::string imsi_in(std::string_view user_at_domain) {
  const std::string_view user = take_until(user_at_domain, '@');
  const bool is_derived = user_at_domain.starts_with("ims.mnc") && user_at_domain.ends_with(".3gppnetwork.org");
  return is_derived && (user.size() == 14 || user.size() == 15) && std::ranges::all_of(user, is_digit)
             ? std::string(user)
             : "";
}

}  // namespace sigverdict
