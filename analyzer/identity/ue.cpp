#include "analyzer/identity/ue.h"

#include <fmt/core.h>

#include <utility>

#include "model/claims.h"

namespace sigverdict {
namespace {

// The lower the better as a name for a person.
std::size_t rank(std::string_view kind) {
  constexpr std::string_view order[] = {"imsi", "imei", "sip", "tmsi", "suci", "ip", "rnti", "ran_id", "core_id"};
  return static_cast<std::size_t>(std::ranges::find(order, kind) - std::begin(order));
}

}  // namespace

void Ue::add_identifier(std::string_view kind, const std::string& value) {
  constexpr std::ptrdiff_t most_of_a_kind = 64;
  UeIdentity& identity = view->identity;
  const auto same = [&](const Identifier& known) { return is_same_text(known.value, value) && known.kind == kind; };
  if (value.empty() || std::ranges::any_of(identity.identifiers, same)) return;
  const auto is_of_kind = [&](const Identifier& known) { return known.kind == kind; };
  if (std::ranges::count_if(identity.identifiers, is_of_kind) == most_of_a_kind)
    identity.identifiers.erase(std::ranges::find_if(identity.identifiers, is_of_kind));
  const auto is_as_good = [&](const Identifier& known) { return rank(known.kind) <= rank(kind); };
  if (!imsi_is_unlisted_ && std::ranges::none_of(identity.identifiers, is_as_good)) {
    const bool speaks_for_itself = kind == "imsi" || kind == "sip" || kind == "ip";
    identity.label = speaks_for_itself ? value : std::string(kind) + ' ' + value.substr(0, 24);
  }
  identity.identifiers.push_back({kind, value});
}

void Ue::add_number(Number which, std::optional<std::int64_t> value) {
  if (!value || std::exchange(latest_numbers_[which], value) == value) return;
  if (which == rnti) return add_identifier("rnti", fmt::format("0x{:04x}", *value));
  add_identifier(which == ran_id ? "ran_id" : "core_id", std::to_string(*value));
}

void Ue::set_imsi(const std::string& proven) {
  imsi = view->identity.label = proven;
  imsi_is_unlisted_ = true;
}

void Ue::learn_names(const Signalling& signalling) {
  const std::string& proven = signalling.subscriber->imsi;
  const bool is_new = !proven.empty() && !is_same_text(proven, imsi);
  if (is_new && !imsi.empty()) {  // A phone's log goes on with another SIM.
    view->identity = {};
    latest_numbers_ = {};
  }
  add_number(rnti, signalling.rnti);
  for (const Layer& layer : signalling.message.layers) {
    add_number(ran_id, layer.fields["ran_id"].number());
    add_number(core_id, layer.fields["core_id"].number());
    if (is_of(layer, "f1ap")) add_number(rnti, layer.fields["c-RNTI"].number());
    if (std::optional<Claim> claim = opening_claim(layer)) add_identifier(claim->kind, claim->value);
    for (const Claim& claim : claims_of(layer)) {
      if (is_binding(claim, signalling.message.direction)) add_identifier(claim.kind, claim.value);
    }
  }
  if (is_new) set_imsi(proven);
  // RRC that opens a connection has waited for the NAS message behind it. Identifiers are listed as they are shown.
  const std::vector<Layer>& layers = signalling.message.layers;
  if (imsi_is_unlisted_ &&
      (layers.empty() || layers.back().kind->protocol->stratum->name != "rrc" || signalling.message.relayed)) {
    imsi_is_unlisted_ = false;
    add_identifier("imsi", imsi);
  }
}

void Ue::add_peer(const IpAddress& address) {
  constexpr std::size_t most_peers = 8;
  if (std::ranges::count(peers, address) == 0) peers.push_back(address);
  if (peers.size() > most_peers) peers.erase(peers.begin());
}

}  // namespace sigverdict
