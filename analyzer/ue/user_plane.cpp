#include "analyzer/ue/user_plane.h"

#include "analyzer/ue/names.h"
#include "model/strings.h"

namespace sigverdict {
namespace {

constexpr std::size_t most_nodes = 100'000;

std::uint64_t tunnel_key(const IpAddress& address, std::int64_t teid) {
  return hash_mix(address.hash(), static_cast<std::uint64_t>(teid));
}

std::uint64_t interface_id(const IpAddress& address) { return ByteReader(address.bytes().last(8)).number(8); }

const Endpoint& ue_end(const Origin& origin, Direction direction) {
  return direction == Direction::uplink ? origin.source : origin.destination;
}

// A request that has passed no proxy, or the answer to one, tells where a user agent is.
std::optional<Direction> direction_at_user_agent(const Layer& sip, const Origin& origin) {
  Field::Range vias = sip.fields.all("via");
  const bool one_hop = vias != vias.end() && ++vias == vias.end();
  const bool is_request = !sip.kind->response;
  const bool names_destination =
      origin.destination.address && sip.fields["uri"]["ip"].text() == origin.destination.address.text();
  if (is_request && names_destination && !one_hop) return Direction::downlink;
  if (!one_hop) return std::nullopt;
  return is_request ? Direction::uplink : Direction::downlink;
}

// 0 stands for a session that was set up before the capture began.
std::optional<std::int64_t> session_with_address(const Ue& ue, const IpAddress& address) {
  bool may_be_known = false;
  for (const auto& [id, session] : ue.facts.sessions()) {
    if (address.is_v6() ? session.interface_id == interface_id(address) : session.ipv4 == address) return id;
    // A UE may choose its own interface identifier.
    may_be_known |= address.is_v6() && session.interface_id;
  }
  const auto has_address = [](const auto& entry) { return entry.second.ipv4 || entry.second.interface_id; };
  if (!address || may_be_known || std::ranges::none_of(ue.facts.sessions(), has_address)) return std::nullopt;
  return 0;
}

// What makes a message the same one when it is sent again (RFC 3261 17.2.3, RFC 3262 4).
std::uint64_t transaction_hash(const Layer& sip) {
  const Fields& fields = sip.fields;
  std::uint64_t hash = hash_mix(sip.kind->index, static_cast<std::uint64_t>(fields["rseq"].number().value_or(0)));
  for (const Field field : {fields["call_id"], fields["cseq"], fields["via"]["branch"], fields["to"]["tag"]}) {
    hash = hash_mix(hash, hash_bytes(field.bytes()));
  }
  return hash;
}

// A UE without an ISIM builds its private identity from the IMSI (TS 23.003 13.3).
std::string imsi_in(std::string_view private_identity) {
  const std::string_view user = take_until(private_identity, '@');
  const bool is_derived = private_identity.starts_with("ims.mnc") && private_identity.ends_with(".3gppnetwork.org");
  return is_derived && (user.size() == 14 || user.size() == 15) && std::ranges::all_of(user, is_digit)
             ? std::string(user)
             : "";
}

void add_endpoint(Fields& sip, const FieldSpec& spec, const Endpoint& end) {
  if (!end.address) return;
  const Fields::Open open = sip.add(spec);
  sip.add(spec["ip"], end.address.text());
  sip.add(spec["port"], end.port);
  sip.close(open);
}

void add_route(Fields& sip, const Origin& origin, std::optional<std::int64_t> session) {
  if (origin.transport != Transport::none)
    sip.add(names().sip_transport, origin.transport == Transport::tcp ? "TCP" : "UDP");
  add_endpoint(sip, names().sip_source, origin.source);
  add_endpoint(sip, names().sip_destination, origin.destination);
  if (session) sip.add(names().sip_session, *session);
}

Unreadable why_esp_is_unread(const Ue& ue) {
  if (ue.esp_key_rejected) {
    return {names().sip, "in encrypted ESP, and no key verifies the AUTN in the 401",
            "Check the key file. An ISIM may have another key than the USIM."};
  }
  if (ue.esp.has_keys()) {
    return {names().sip, "in ESP that the keys from the 401 do not open",
            "Only AES-CBC and 3DES with HMAC-SHA-1 or HMAC-MD5 are read. Have the P-CSCF choose one, or null "
            "encryption."};
  }
  return {names().sip, "in encrypted ESP, and its keys are not known",
          "Give the subscriber's key with --keys and capture the registration, or have the P-CSCF choose null "
          "encryption."};
}

}  // namespace

void UserPlane::learn(const UePtr& ue, const Message& message) {
  has_real_ues_ = true;
  if (message.layers.empty() || message.relayed) return;
  for (const Field resource : message.layers.front().fields.all("resource")) {
    for (const Field tunnel : resource.all("tunnel")) {
      for (const Field text : tunnel.all("address")) {
        const IpAddress address = IpAddress::parse(text.text()).value_or(IpAddress());
        // Each side names the end at which it receives.
        tunnels_[tunnel_key(address, tunnel["teid"].number().value_or(0))] = {
            ue, opposite(message.direction), resource["id"].number().value_or(0), ue->open_connection(false)};
        if (message.direction == Direction::uplink && ran_nodes_.size() < most_nodes) ran_nodes_.insert(address.hash());
      }
    }
  }
  const Layer& last = message.layers.back();
  if (!last.fields["address"]) return;
  const std::int64_t id = last.fields[is_of(last, "esm") ? "bearer_id" : "session_id"].number().value_or(0);
  const auto session = ue->facts.sessions().find(id);
  if (session == ue->facts.sessions().end()) return;
  if (const IpAddress& address = session->second.ipv4) {
    addresses_[address.hash()] = {ue, id};
    ue->add_identifier("ip", address.text());
  }
  if (session->second.interface_id) interface_ids_[*session->second.interface_id] = {ue, id};
}

std::optional<UserPlane::Place> UserPlane::place_by_tunnel(const Origin& origin) const {
  if (!origin.tunnel) return std::nullopt;
  const auto found = tunnels_.find(tunnel_key(origin.tunnel->destination, origin.tunnel->teid));
  if (found == tunnels_.end() || found->second.ue->forgotten) return std::nullopt;
  const TunnelEnd& end = found->second;
  return Place{end.ue, end.direction, end.ue->facts.session_of_bearer(end.resource)};
}

std::optional<UserPlane::Place> UserPlane::place_by_address(const Origin& origin, const Fields* sip) const {
  const std::optional<Direction> known = origin.tunnel ? direction_of(*origin.tunnel) : std::nullopt;
  // An interface identifier such as ::1 may fit both ends. The first message is a request from the UE.
  const bool uplink_first = sip == nullptr || !(*sip)["status"];
  const std::array directions{uplink_first ? Direction::uplink : Direction::downlink,
                              uplink_first ? Direction::downlink : Direction::uplink};
  for (const bool whole_address : {true, false}) {
    for (const Direction direction : directions) {
      const IpAddress& address = ue_end(origin, direction).address;
      if (known.value_or(direction) != direction || !address || (!whole_address && !address.is_v6())) continue;
      const auto& holders = whole_address ? addresses_ : interface_ids_;
      const auto found = holders.find(whole_address ? address.hash() : interface_id(address));
      if (found != holders.end() && !found->second.ue->forgotten)
        return Place{found->second.ue, direction, found->second.session};
    }
  }
  return std::nullopt;
}

std::optional<Direction> UserPlane::direction_of(const Tunnel& tunnel) const {
  if (tunnel.direction || tunnel.source == tunnel.destination) return tunnel.direction;
  if (ran_nodes_.contains(tunnel.source.hash()) == ran_nodes_.contains(tunnel.destination.hash())) return std::nullopt;
  return ran_nodes_.contains(tunnel.source.hash()) ? Direction::uplink : Direction::downlink;
}

Direction UserPlane::direction_in_tunnel(const Layer& sip, const Origin& origin) const {
  if (const std::optional<Direction> known = direction_of(*origin.tunnel)) return *known;
  if (proxies_.contains(origin.source.address.hash())) return Direction::downlink;
  if (proxies_.contains(origin.destination.address.hash())) return Direction::uplink;
  // Whatever has passed a proxy is on its way to the UE, and so the answer to it comes from the UE.
  return direction_at_user_agent(sip, origin).value_or(sip.kind->response ? Direction::uplink : Direction::downlink);
}

// For a UE whose session began before the capture, and for endpoints that stand in for UEs.
std::optional<UserPlane::Place> UserPlane::place_by_content(const Origin& origin, const Layer& sip,
                                                            const UePtr& logged) {
  const Fields& fields = sip.fields;
  const bool is_request = !sip.kind->response;
  if (const auto leg = legs_.find(std::string(fields["call_id"].text()));
      leg != legs_.end() && !leg->second.ue->forgotten) {
    // With addresses that tell the two ends apart, this is a further hop of a known leg.
    if (origin.source.address != origin.destination.address && !origin.tunnel) return std::nullopt;
    if (!origin.tunnel) {
      leg->second.time = origin.time;
      const bool from_ue = (fields["from"]["tag"].text() == leg->second.tag) == is_request;
      return Place{leg->second.ue, from_ue ? Direction::uplink : Direction::downlink};
    }
  }
  std::optional<Direction> direction = direction_at_user_agent(sip, origin);
  if (origin.tunnel) {
    direction = direction_in_tunnel(sip, origin);
  } else if (has_tunnelled_sip_ ||
             (has_real_ues_ && !logged && !(direction == Direction::uplink && fields["p_access_network_info"]))) {
    return std::nullopt;
  } else if (!direction && is_request) {
    direction = logged ? Direction::downlink : Direction::uplink;
  }
  if (!direction) return std::nullopt;

  const Endpoint& end = ue_end(origin, *direction);
  const bool shares_address = origin.source.address == origin.destination.address;
  const std::uint64_t key =
      shares_address
          ? hash_bytes(fields[is_request == (direction == Direction::uplink) ? "from" : "to"]["bare"].bytes())
          : end.address.hash();
  Holder& holder = addresses_[key];
  if (!holder.ue || holder.ue->forgotten)
    holder = {logged && !origin.tunnel ? logged : tracking_.registry.create(origin.time)};
  if (!origin.tunnel) {
    const bool ue_asks = is_request == (direction == Direction::uplink);
    legs_[std::string(fields["call_id"].text())] = {
        holder.ue, std::string(fields[ue_asks ? "from" : "to"]["tag"].text()), origin.time};
  }
  return Place{holder.ue, *direction};
}

void UserPlane::read(Unit& unit, const UePtr& on_air, const UePtr& logged) {
  const Origin& origin = unit.origin;
  const std::vector<Layer>& layers = unit.job.result.outer.layers;
  const Layer* sip = layers.empty() ? nullptr : &layers.front();
  std::optional<Place> place;
  if (on_air) place = {on_air, *origin.direction, on_air->facts.session_of_drb(origin.radio->channel)};
  if (!place) place = place_by_tunnel(origin);
  if (!place) place = place_by_address(origin, sip != nullptr ? &sip->fields : nullptr);
  if (!place && sip != nullptr && !origin.cut_short) place = place_by_content(origin, *sip, logged);
  if (sip != nullptr && sip->fields["authenticate"]) learn_keys(sip->fields, place ? place->ue.get() : nullptr);

  if (!place) {
    if (unit.kind == Unit::Kind::esp) tracking_.tallies.skip("encrypted ESP packets of no known UE", origin.frame);
    if (unit.kind != Unit::Kind::signalling) return;
    return tracking_.tallies.skip(sip != nullptr && !origin.cut_short
                                      ? "SIP messages between network nodes, or of no known UE"
                                      : "SIP messages that cannot be read, of no known UE",
                                  origin.frame);
  }
  place->ue->view->visible |= names().sip;
  place->ue->last_active = origin.time;
  if (!place->session) place->session = session_with_address(*place->ue, ue_end(origin, place->direction).address);
  if (unit.kind == Unit::Kind::esp) read_esp(unit, *place);
  if (unit.kind == Unit::Kind::signalling) read_sip(unit, *place);
}

// The S-CSCF hands CK and IK to the P-CSCF in the 401, which passes on only the nonce (TS 33.203 7.2).
void UserPlane::learn_keys(const Fields& sip, Ue* ue) {
  const Field challenge = sip["authenticate"];
  const std::optional<Bytes> ck = from_hex(challenge["ck"].text());
  const std::optional<Bytes> ik = from_hex(challenge["ik"].text());
  const std::string nonce(challenge["nonce"].text());
  if (ck && ik && ck->size() == sizeof(Key128) && ik->size() == sizeof(Key128)) {
    if (core_keys_.size() == 1024) core_keys_.pop_back();
    std::array<Key128, 2>& keys = core_keys_.emplace_front(nonce, std::array<Key128, 2>{}).second;
    std::ranges::copy(*ck, keys[0].begin());
    std::ranges::copy(*ik, keys[1].begin());
  }
  if (ue == nullptr) return;
  const auto shown = std::ranges::find_if(core_keys_, [&](const auto& entry) { return entry.first == nonce; });
  if (shown != core_keys_.end()) {
    ue->esp.add_keys(shown->second[0], shown->second[1]);
  } else {
    ue->esp_key_rejected = !ue->esp.add_challenge(nonce, ue->imsi) && tracking_.registry.has_keys();
  }
}

void UserPlane::read_esp(Unit& unit, const Place& place) {
  Origin& origin = unit.origin;
  Ue& ue = *place.ue;
  if (const std::optional<EspPayload> plain = ue.esp.open(unit.job.pdu.bytes)) {
    deciphering_ = place;
    inside_esp_.ip_payload(plain->next_header, plain->data, 0, origin);
    deciphering_.reset();
    return;
  }
  // A VPN is none of our business, and a packet this small is a bare acknowledgement of TCP.
  if (!ue.sip.may_be_peer(ue_end(origin, opposite(place.direction)).address)) return;
  if (unit.job.pdu.bytes.size() <= 96 && !origin.cut_short) return;
  Message message{origin.time, {origin.frame}, place.direction};
  message.layers.push_back({&names().all.kind("sip.Other")});
  add_route(message.layers.front().fields, origin, place.session);
  message.unreadable = origin.cut_short ? cut_short(names().sip) : why_esp_is_unread(ue);
  publish_(ue, std::move(message));
}

void UserPlane::on_unit(Unit unit) {
  if (unit.kind != Unit::Kind::signalling) return;
  unit.job.result = tracking_.dissector.dissect(unit.job.pdu);
  if (!deciphering_) return read(unit, nullptr, nullptr);
  const std::vector<Layer>& layers = unit.job.result.outer.layers;
  if (!layers.empty() && layers.front().fields["authenticate"])
    learn_keys(layers.front().fields, deciphering_->ue.get());
  read_sip(unit, *deciphering_);
}

void UserPlane::read_sip(Unit& unit, const Place& place) {
  const Origin& origin = unit.origin;
  Ue& ue = *place.ue;
  Message message{origin.time, {origin.frame}, place.direction, std::move(unit.job.result.outer.layers)};
  if (origin.cut_short) {
    message.unreadable = cut_short(names().sip);
  } else if (message.layers.empty() || !message.layers.front().fields["cseq"]) {
    message.unreadable = undecodable(names().sip, unit.job.result.outer.crashed);
  }
  if (message.layers.empty()) message.layers.push_back({&names().all.kind("sip.Other")});
  Layer& sip = message.layers.front();
  has_tunnelled_sip_ |= origin.tunnel.has_value();
  add_route(sip.fields, origin, place.session);
  if (message.unreadable) return publish_(ue, std::move(message));

  const std::uint64_t sender =
      static_cast<std::uint64_t>(ue.view->id) * 2 + static_cast<std::uint64_t>(place.direction);
  if (!seen_.insert(hash_mix(transaction_hash(sip), sender), origin.time)) return;
  const IpAddress& address = ue_end(origin, place.direction).address;
  if (address && origin.source.address != origin.destination.address) {
    Holder& holder = addresses_[address.hash()];
    if (holder.ue != place.ue || ue.view->identity.identifiers.empty()) ue.add_identifier("ip", address.text());
    holder = {place.ue, place.session != 0 ? place.session : std::nullopt};
  }
  const bool ue_asks = sip.kind->response == (place.direction == Direction::downlink);
  if (is(sip, "REGISTER") || (is(sip, "INVITE") && ue.imsi.empty())) {
    ue.add_identifier("sip", std::string(sip.fields[ue_asks ? "from" : "to"]["bare"].text().substr(0, 200)));
  }
  if (ue.imsi.empty() && ue_asks) ue.add_identifier("imsi", imsi_in(sip.fields["authorization"]["username"].text()));
  const IpAddress& peer = ue_end(origin, opposite(place.direction)).address;
  ue.sip.add_peer(peer);
  if (origin.tunnel && proxies_.size() < most_nodes) proxies_.insert(peer.hash());
  const auto session = ue.facts.sessions().find(place.session.value_or(-1));
  ue.sip.process(sip, place.direction, address, session != ue.facts.sessions().end() && session->second.emergency);
  publish_(ue, std::move(message));
  ue.facts.set_ims_state(ue.sip.is_registered(), ue.sip.has_emergency_call());
}

void UserPlane::expire(Time now) {
  const auto is_gone = [](const auto& entry) { return entry.second.ue->forgotten; };
  // The RAN's end of a tunnel lasts as long as the connection, and the core's is named again on the next one.
  std::erase_if(tunnels_, [&](const auto& entry) { return is_gone(entry) || entry.second.connection.expired(); });
  std::erase_if(addresses_, is_gone);
  std::erase_if(interface_ids_, is_gone);
  std::erase_if(legs_, [&](const auto& entry) {
    return is_gone(entry) ||
           (now - entry.second.time > std::chrono::minutes(5) && !entry.second.ue->sip.has_dialog(entry.first));
  });
  inside_esp_.expire(now);
}

}  // namespace sigverdict
