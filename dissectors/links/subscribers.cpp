#include "dissectors/links/subscribers.h"

#include <fmt/core.h>

#include "dissectors/dissection/unreadable.h"

namespace sigverdict {
namespace {

// Two phones in a lab may share an IMSI. Then the first is still busy when the second presents it.
bool is_busy_elsewhere(const SubscriberContext& subscriber, const Connection& connection) {
  constexpr Duration busy_time = std::chrono::seconds(30);
  // A UE that the core does not answer leaves the connection without a word, and tries again after 10 s or more.
  constexpr Duration answer_time = std::chrono::seconds(5);
  const ConnectionPtr other = subscriber.open_connection(shows_rrc(connection.interface));
  const bool is_unanswered = other && other->interface == Interface::core && !other->core_id;
  return other && other->interface == connection.interface && other->rat == connection.rat && other->rat != Rat::utra &&
         connection.last_active - other->last_active < (is_unanswered ? answer_time : busy_time);
}

void follow_registration(SubscriberContext& subscriber, const Layer& nas, Direction direction) {
  const Field type = nas.fields["detach_type"];
  const bool detaches = is(nas, "DetachRequest") && !(type && value_text(type) == "imsi");
  if (detaches || is(nas, "DeregistrationRequest") || is(nas, "RegistrationReject") || is(nas, "AttachReject")) {
    subscriber.deregistered = true;
    subscriber.turned_away = direction == Direction::downlink;
  }
  if (is(nas, "RegistrationRequest") || is(nas, "AttachRequest")) subscriber.deregistered = false;
}

}  // namespace

Subscribers::Subscribers(const KeyRing* keys, Requests& requests, DraftSink& sink)
    : keys_(keys), sink_(sink), lessons_(requests, std::bind_front(&Subscribers::learn, this)) {}

SubscriberPtr Subscribers::create(Time now) {
  SubscriberPtr subscriber = all_.emplace_back(std::make_shared<SubscriberContext>(SubscriberId{++created_}, keys_));
  subscriber->visible = strata().nas;
  subscriber->last_active = now;
  return subscriber;
}

ConnectionPtr Subscribers::connect(Interface interface, Rat rat, Time now, const SubscriberPtr& subscriber) {
  auto connection = std::make_shared<Connection>(Connection{.id = ConnectionId{++created_},
                                                            .interface = interface,
                                                            .rat = rat,
                                                            .last_active = now,
                                                            .identified = subscriber != nullptr});
  attach(connection, subscriber ? subscriber : create(now));
  return connection;
}

void Subscribers::attach(const ConnectionPtr& connection, const SubscriberPtr& subscriber) {
  std::erase_if(subscriber->connections, [&](const std::weak_ptr<Connection>& weak) {
    const ConnectionPtr older = weak.lock();
    if (!older || older == connection) return true;
    // CS and PS connections over Iu are open side by side.
    if (older->interface == connection->interface && connection->rat != Rat::utra) older->open = false;
    return !older->open;
  });
  const ConnectionPtr radio = subscriber->open_connection(true);
  connection->mirror = shows_rrc(connection->interface) && radio && radio->rat == connection->rat &&
                       connection->last_active - radio->last_active < std::chrono::seconds(1);
  connection->subscriber = subscriber;
  subscriber->connections.push_back(connection);
}

void Subscribers::move_to(const ConnectionPtr& connection, const SubscriberPtr& known) {
  const SubscriberPtr stand_in = connection->subscriber;
  connection->identified = true;
  if (stand_in == known) return;
  lessons_.learn_about(*known);
  if (stand_in->published) {
    const auto kind = connection->seen_from_start ? Correction::Kind::same_with_runs : Correction::Kind::same;
    if (connection->seen_from_start) known->visible |= stand_in->visible;
    known->published = true;
    sink_.on_signal(Correction{kind, stand_in->id, known->id});
  }
  index_.move(*stand_in, known);
  for (const std::weak_ptr<Connection>& weak : std::exchange(stand_in->connections, {})) {
    if (const ConnectionPtr other = weak.lock(); other && other != connection && other->open) attach(other, known);
  }
  attach(connection, known);
  if (!all_.empty() && all_.back() == stand_in) all_.pop_back();
}

void Subscribers::index(const ConnectionPtr& connection, const Claim& claim) {
  lessons_.learn_about(claim);
  SubscriberContext& subscriber = *connection->subscriber;
  if (subscriber.label.empty()) subscriber.label = fmt::format("{} {:.24}", claim.kind, claim.value);
  index_.add(connection->subscriber, claim, claim.kind == "tmsi" ? connection->core_node : IpAddress());
}

void Subscribers::identify_by_nas(const ConnectionPtr& connection, const Layer& nas) {
  connection->identified = true;
  const std::vector<Claim> claims = claims_of(nas);
  if (claims.empty()) return;
  const Claim& claim = claims.front();
  lessons_.learn_about(claim);
  const SubscriberPtr known = index_.find(claim, connection->core_node);
  if (known && (claim.kind == "tmsi" || !is_busy_elsewhere(*known, *connection))) move_to(connection, known);
}

void Subscribers::identify_by_carrier(const ConnectionPtr& connection, const Layer& carrier) {
  const std::optional<Claim> claim = connection->identified ? std::nullopt : opening_claim(carrier);
  if (!claim) return;
  lessons_.learn_about(*claim);
  // In 5GS the NAS message tells more of the core. The SERVICE REQUEST of EPS has no identity at all.
  const bool nas_follows = connection->rat == Rat::nr;
  if (const SubscriberPtr known = index_.find(*claim, connection->core_node, nas_follows))
    return move_to(connection, known);
  if (!index_.find(*claim)) index(connection, *claim);
}

void Subscribers::link_by_tunnel(const ConnectionPtr& connection, Field tunnel, bool resumes_session) {
  const SubscriberContext& own = *connection->subscriber;
  if (!tunnel || (!own.has_unreadable_nas && !own.imsi.empty())) return;
  const Claim claim{"tunnel", fmt::format("{} {}", tunnel["address"].text(), tunnel["teid"].number().value_or(0))};
  const SubscriberPtr known = resumes_session && own.imsi.empty() ? index_.find(claim) : nullptr;
  if (known && known->has_unreadable_nas && !known->open_connection(false)) move_to(connection, known);
  index_.add(connection->subscriber, claim);
}

// TS 38.331 5.3.3.4, 5.3.8.3 and 5.3.13.4.
void Subscribers::follow_suspension(const ConnectionPtr& connection, const Layer& rrc) {
  if (!is(rrc, "RRCRelease") && !is(rrc, "RRCResume") && !is(rrc, "RRCSetupComplete")) return;
  index_.remove_kind(*connection->subscriber, i_rnti_kind);
  if (const std::optional<Claim> claim = suspension_claim(rrc)) index_.add(connection->subscriber, *claim);
}

std::vector<SubscriberPtr> Subscribers::paged_by(const Layer& paging) {
  std::vector<SubscriberPtr> paged;
  if (!is(paging, "Paging")) return paged;
  for (const Claim& claim : paged_claims(paging)) {
    lessons_.learn_about(claim);
    SubscriberPtr known = index_.find(claim, {}, true);
    if (known && known->published) paged.push_back(std::move(known));
  }
  return paged;
}

void Subscribers::learn(const ConnectionPtr& connection, const Dissection& nas, Direction direction) {
  if (nas.layers.empty()) return;
  const Layer& layer = nas.layers.front();
  for (const Claim& claim : claims_of(layer)) {
    if (claim.kind == "imsi") {
      learn_imsi(connection, claim.value);
    } else if (is_binding(claim, direction)) {
      index(connection, claim);
    }
  }
  SubscriberContext& subscriber = *connection->subscriber;
  if (const ByteView plmn = layer.fields["identity"]["plmn"].bytes(); plmn.size() == 3 && networks_.empty()) {
    subscriber.security(is_of(layer, "5gmm") ? System::fivegs : System::eps)
        .add_serving_network({plmn[0], plmn[1], plmn[2]});
  }
  follow_registration(subscriber, layer, direction);
  connection->asks_for_service |= is(layer, "ServiceRequest");
  if (is(layer, "CallConfirmed") || is(layer, "CMServiceRequest"))
    subscriber.originated_cs_call = is(layer, "CMServiceRequest");
}

void Subscribers::learn_imsi(const ConnectionPtr& connection, const std::string& imsi) {
  if (imsi.empty()) return;
  const SubscriberPtr former = connection->subscriber;
  // A phone's log may go on with another SIM. Elsewhere, a stale temporary identity led to the wrong subscriber.
  if (!former->imsi.empty() && former->imsi != imsi && !is_log(connection->interface)) {
    const SubscriberPtr right = create(connection->last_active);
    right->visible = former->visible;
    right->published = former->published;
    attach(connection, right);
    if (former->published) sink_.on_signal(Correction{Correction::Kind::stale_identity, former->id, right->id});
  }
  SubscriberContext& subscriber = *connection->subscriber;
  subscriber.imsi = subscriber.label = imsi;
  for (NasSecurity& security : subscriber.nas) security.set_imsi(imsi);
  index(connection, {"imsi", imsi});
}

void Subscribers::add_network(const Plmn& network) {
  if (std::ranges::count(networks_, network) > 0) return;
  if (networks_.size() == 4) networks_.erase(networks_.begin());
  networks_.push_back(network);
}

void Subscribers::expire(Time now) {
  // A registered UE reports back within the periodic timer, which is 54 minutes by default. A connected one need not.
  constexpr Duration connected_lifetime = std::chrono::hours(24);
  constexpr Duration registered_lifetime = std::chrono::hours(2);
  // One that was turned away tries again after T3502, which is 12 minutes by default.
  constexpr Duration turned_away_lifetime = std::chrono::minutes(15);
  constexpr Duration other_lifetime = std::chrono::minutes(2);
  lessons_.learn_before(now - other_lifetime);
  std::erase_if(all_, [&](const SubscriberPtr& subscriber) {
    const Duration idle = now - subscriber->last_active;
    if (idle < other_lifetime) return false;
    subscriber->recent_nas = {};
    const bool connected = subscriber->open_connection(false) || subscriber->open_connection(true);
    if (connected && idle < connected_lifetime) return false;
    if (!subscriber->deregistered && idle < registered_lifetime && index_.holds(*subscriber)) return false;
    if (subscriber->turned_away && idle < turned_away_lifetime && index_.holds(*subscriber)) return false;
    index_.remove(*subscriber);
    return subscriber->forgotten = true;
  });
}

}  // namespace sigverdict
