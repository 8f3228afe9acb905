#include "analyzer/ue/ue_registry.h"

#include <fmt/core.h>

#include "analyzer/ue/names.h"

namespace sigverdict {
namespace {

/// An identity as a message gives it.
struct Claim {
  std::string_view kind;
  std::string value;
  char domain = ' ';  ///< TMSIs of 5GS, EPS and the CS and PS domains are unrelated.

  std::string key() const { return fmt::format("{}{}{}", kind, domain, value); }
};

Claim tmsi_claim(std::int64_t tmsi, char domain) { return {"tmsi", fmt::format("0x{:08x}", tmsi), domain}; }

std::string plmn_digits(ByteView plmn) {
  std::string digits = bcd_digits(plmn.first(1)) + bcd_digits(std::array{static_cast<std::uint8_t>(plmn[1] | 0xf0)});
  return digits + bcd_digits(plmn.last(1)) + bcd_digits(std::array{static_cast<std::uint8_t>(plmn[1] >> 4 | 0xf0)});
}

std::optional<Claim> claim_of(Field identity, char domain) {
  if (!identity) return std::nullopt;
  if (const Field imsi = identity["imsi"]) return Claim{"imsi", std::string(imsi.text())};
  if (const Field imei = identity["imei"]) return Claim{"imei", std::string(imei.text().substr(0, 14))};
  if (const std::optional<std::int64_t> tmsi = identity["tmsi"].number()) return tmsi_claim(*tmsi, domain);
  if (const ByteView plmn = identity["plmn"].bytes(); identity["msin"] && plmn.size() == 3) {
    return Claim{"imsi", plmn_digits(plmn) + std::string(identity["msin"].text())};
  }
  if (const Field concealed = identity["scheme_output"]) return Claim{"suci", to_hex(concealed.bytes())};
  if (const Field nai = identity["nai"]) return Claim{"suci", std::string(nai.text())};
  return std::nullopt;
}

// The UE's own identity comes first. Those after it are older, or for another system.
std::vector<Claim> claims_of(const Layer& nas) {
  const std::string& protocol = nas.kind->protocol->name;
  const bool names_m_tmsi = is(nas, "ExtendedServiceRequest");
  std::vector<Claim> claims;
  if (auto claim = claim_of(nas.fields["identity"], protocol == "5gmm" ? '5' : '4')) claims.push_back(*claim);
  if (auto claim = claim_of(nas.fields["mobile_identity"], names_m_tmsi ? '4' : protocol == "gmm" ? 'p' : 'c')) {
    claims.push_back(*claim);
  }
  return claims;
}

// Two phones in a lab may share an IMSI. Then the first is still busy when the second presents it.
bool is_busy_elsewhere(const Ue& ue, const Connection& connection) {
  constexpr Duration busy_time = std::chrono::seconds(30);
  const ConnectionPtr other = ue.open_connection(shows_rrc(connection.interface));
  return other && other->interface == connection.interface && other->rat == connection.rat && other->rat != Rat::utra &&
         connection.last_active - other->last_active < busy_time;
}

}  // namespace

std::string bcd_digits(ByteView bytes) {
  std::string digits;
  for (const std::uint8_t byte : bytes) {
    for (const int digit : {byte & 15, byte >> 4}) {
      if (digit < 10) digits += static_cast<char>('0' + digit);
    }
  }
  return digits;
}

std::shared_ptr<UeView> UeRegistry::new_view() {
  ++created_;
  return std::make_shared<UeView>(UeView{static_cast<UeId>(created_), {"unidentified"}, names().nas});
}

UePtr UeRegistry::create(Time now) {
  const UePtr ue = ues_.emplace_back(std::make_shared<Ue>(keys_));
  ue->view = new_view();
  ue->last_active = now;
  return ue;
}

void UeRegistry::attach(const ConnectionPtr& connection, const UePtr& ue) {
  std::erase_if(ue->connections, [&](const std::weak_ptr<Connection>& weak) {
    const ConnectionPtr older = weak.lock();
    if (!older || older == connection) return true;
    // CS and PS connections over Iu are open side by side.
    if (older->interface == connection->interface && connection->rat != Rat::utra) older->open = false;
    return !older->open;
  });
  const ConnectionPtr radio = ue->open_connection(true);
  connection->mirror = shows_rrc(connection->interface) && radio && radio->rat == connection->rat &&
                       connection->last_active - radio->last_active < std::chrono::seconds(1);
  connection->ue = ue;
  ue->connections.push_back(connection);
}

UePtr UeRegistry::find(const std::string& key) const {
  const auto found = by_key_.find(key);
  return found != by_key_.end() ? found->second : nullptr;
}

void UeRegistry::index(const UePtr& ue, std::string key) {
  constexpr std::size_t most_keys = 12;
  by_key_[key] = ue;
  std::erase(ue->keys, key);
  ue->keys.push_back(std::move(key));
  if (ue->keys.size() <= most_keys) return;
  const auto oldest =
      std::ranges::find_if(ue->keys, [&](const std::string& k) { return !k.ends_with(ue->imsi) || ue->imsi.empty(); });
  if (find(*oldest) == ue) by_key_.erase(*oldest);
  ue->keys.erase(oldest);
}

void UeRegistry::move_to(const ConnectionPtr& connection, const UePtr& known) {
  const UePtr stand_in = connection->ue;
  connection->identified = true;
  if (stand_in == known) return;
  const std::vector<Identifier> identifiers = stand_in->view->identity.identifiers;
  if (stand_in->published && connection->seen_from_start) {
    // Runs have begun under the stand-in's id, so the known UE goes on under that.
    sink_.on_ue_forgotten(known->view->id);
    stand_in->view->identity = known->view->identity;
    stand_in->view->visible |= known->view->visible;
    known->view = std::exchange(stand_in->view, new_view());
  }
  for (const Identifier& identifier : identifiers) known->add_identifier(identifier.kind, identifier.value);
  for (std::string& key : std::exchange(stand_in->keys, {})) index(known, std::move(key));
  for (const std::weak_ptr<Connection>& weak : std::exchange(stand_in->connections, {})) {
    if (const ConnectionPtr other = weak.lock(); other && other != connection && other->open) attach(other, known);
  }
  attach(connection, known);
  if (!ues_.empty() && ues_.back() == stand_in && !stand_in->published) ues_.pop_back();
}

void UeRegistry::identify(const ConnectionPtr& connection, const Layer& nas) {
  connection->identified = true;
  const std::vector<Claim> claims = claims_of(nas);
  if (claims.empty()) return;
  Claim claim = claims.front();
  UePtr known = find(claim.key());
  if (!known && (claim.domain == '4' || claim.domain == '5') && !claim.value.starts_with("0x0000")) {
    // A GUTI that is mapped from the other system keeps its TMSI (TS 23.003 2.10.2).
    claim.domain = claim.domain == '4' ? '5' : '4';
    known = find(claim.key());
  }
  if (known && (claim.kind == "tmsi" || !is_busy_elsewhere(*known, *connection))) move_to(connection, known);
}

void UeRegistry::identify(const ConnectionPtr& connection, std::int64_t tmsi) {
  const Claim claim = tmsi_claim(tmsi & 0xffffffff, connection->rat == Rat::nr ? '5' : '4');
  if (const UePtr known = find(claim.key())) return move_to(connection, known);
  connection->ue->add_identifier(claim.kind, claim.value);
  index(connection->ue, claim.key());
}

void UeRegistry::link_by_tunnel(const ConnectionPtr& connection, Field tunnel, bool resumes_session) {
  if (!tunnel || (!connection->ue->has_unreadable_nas && !connection->ue->imsi.empty())) return;
  const std::string key = fmt::format("tunnel {} {}", tunnel["address"].text(), tunnel["teid"].number().value_or(0));
  const UePtr known = resumes_session && connection->ue->imsi.empty() ? find(key) : nullptr;
  if (known && known->has_unreadable_nas && !known->open_connection(false)) move_to(connection, known);
  index(connection->ue, key);
}

void UeRegistry::learn(const ConnectionPtr& connection, const Layer& nas, Direction direction) {
  for (const Claim& claim : claims_of(nas)) {
    if (claim.kind == "imsi") {
      learn_imsi(connection, claim.value);
    } else if (direction == Direction::uplink || claim.kind == "tmsi") {
      connection->ue->add_identifier(claim.kind, claim.value);
      index(connection->ue, claim.key());
    }
  }
}

void UeRegistry::learn_imsi(const ConnectionPtr& connection, const std::string& imsi) {
  if (imsi.empty()) return;
  if (const UePtr former = connection->ue; !former->imsi.empty() && former->imsi != imsi) {
    if (is_log(connection->interface)) {
      former->view->identity = {};
    } else {
      // A stale temporary identity led to the wrong UE. The runs on this connection go with the right one.
      const UePtr right = create(connection->last_active);
      std::swap(right->view, former->view);
      former->view->identity = std::exchange(right->view->identity, {});
      attach(connection, right);
    }
  }
  Ue& ue = *connection->ue;
  ue.imsi = imsi;
  ue.facts.set_imsi(imsi);
  ue.add_identifier("imsi", imsi);
  for (NasSecurity& security : ue.nas) security.set_imsi(imsi);
  index(connection->ue, Claim{"imsi", imsi}.key());
}

void UeRegistry::expire(Time now) {
  // A registered UE reports back within the periodic timer, which is 54 minutes by default.
  constexpr Duration registered_lifetime = std::chrono::hours(2);
  constexpr Duration other_lifetime = std::chrono::minutes(2);
  std::erase_if(ues_, [&](const UePtr& ue) {
    const Duration idle = now - ue->last_active;
    if (idle < other_lifetime) return false;
    ue->recent_nas = {};
    const bool can_be_found = std::ranges::any_of(ue->keys, [&](const std::string& key) { return find(key) == ue; });
    const bool may_return = (can_be_found && !ue->facts.is_deregistered()) || ue->sip.is_in_use() ||
                            ue->open_connection(false) || ue->open_connection(true);
    if ((may_return && idle < registered_lifetime) || sink_.is_waiting_for(ue->view->id)) return false;
    for (const std::string& key : ue->keys) {
      if (find(key) == ue) by_key_.erase(key);
    }
    ue->forgotten = true;
    sink_.on_ue_forgotten(ue->view->id);
    return true;
  });
}

}  // namespace sigverdict
