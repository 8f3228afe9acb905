#include "analyzer/facts/ue_facts.h"

#include <utility>

namespace sigverdict {
namespace {

template <typename Value>
void add_if_known(Fields& out, const FieldSpec& spec, const std::optional<Value>& value) {
  if (value) out.add(spec, static_cast<std::int64_t>(*value));
}

bool requests_connection(const Layer& rrc) {
  return is(rrc, "RRCSetupRequest") || is(rrc, "RRCConnectionRequest") || rrc.fields["reestablishment"] ||
         (rrc.fields["resumeIdentity"] && rrc.kind->direction == Direction::uplink);
}

bool has_value(Field field, std::string_view name) { return field && value_text(field) == name; }

}  // namespace

// Logs and MAC frames do not name the cell, so it is told from the SIB1s heard since the UE was last on the air.
void UeFacts::choose_cell(std::optional<std::uint16_t> frequency, const Cells& cells) {
  std::vector<std::int64_t> heard;
  for (const Cell& cell : cells.all()) {
    const bool other_carrier = frequency && cell.frequency && frequency != cell.frequency;
    const bool shares_carrier = std::ranges::count(cells.all(), frequency, &Cell::frequency) > 0;
    if (cell.rat != rat_ || (other_carrier && shares_carrier)) continue;
    if (!last_on_radio_ || cell.last_heard > *last_on_radio_) heard.push_back(cell.id);
  }
  if (heard.empty()) return;
  cell_ = heard.size() == 1 ? std::optional(heard.front()) : std::nullopt;
  // Hearing another cell does not prove that the UE has moved to it.
  if (possible_cells_.size() > 8) possible_cells_.erase(possible_cells_.begin());
  for (const std::int64_t id : heard) {
    if (std::ranges::count(possible_cells_, id) == 0) possible_cells_.push_back(id);
  }
  snapshot_.reset();
}

void UeFacts::locate(const Message& message, Rat rat, std::optional<std::uint16_t> frequency, const Cells& cells) {
  if (rat_ != rat) {
    rat_ = rat;
    cell_.reset();
    possible_cells_.clear();
    last_on_radio_.reset();
    snapshot_.reset();
  }
  const auto starts_connection = [&](const Layer& layer) {
    return is(layer, "InitialUEMessage") || (requests_connection(layer) && !layer.fields["reestablishment"]);
  };
  if (carried_data_ && std::ranges::any_of(message.layers, starts_connection)) {
    carried_data_ = false;
    snapshot_.reset();
  }
  for (const Layer& layer : message.layers) {
    const Strata stratum = layer.kind->protocol->stratum->bit;
    if (stratum == names_.ran) {
      const auto named =
          is_of(layer, "f1ap") ? layer.fields["cell"].number() : layer.fields["location"]["cell"].number();
      if (named && (named != cell_ || possible_cells_.size() != 1)) {
        cell_ = named;
        possible_cells_ = {*named};
        snapshot_.reset();
      }
      if (named) return;
    } else if (stratum == names_.rrc && !message.relayed) {
      if (requests_connection(layer) || !last_on_radio_) choose_cell(frequency, cells);
      last_on_radio_ = message.time;
    }
  }
}

void UeFacts::add_drbs(Fields& out) const {
  for (const auto& [id, drb] : drbs_) {
    const Fields::Open open = out.add(names_.drb);
    out.add(names_.drb_id, id);
    add_if_known(out, names_.drb_session, session_of_drb(id));
    add_if_known(out, names_.drb_channel, drb.channel);
    add_if_known(out, names_.drb_mode, drb.unacknowledged);
    for (const std::int64_t flow : drb.flows) out.add(names_.drb_qfi, flow);
    out.close(open);
  }
}

std::shared_ptr<const Fields> UeFacts::snapshot(const Cells& cells) {
  if (snapshot_ && cells_version_ == cells.version()) return snapshot_;
  const FactNames& ue = names_;
  Fields out = Fields::with_room(16 + 5 * sessions_.size() + 7 * drbs_.size(), 15 + 32 * sessions_.size());
  if (!imsi_.empty()) out.add(ue.imsi, imsi_);
  add_if_known(out, ue.rat, rat_);
  add_if_known(out, ue.cell, cell_);
  for (const std::int64_t id : possible_cells_) {
    if (const Cell* cell = cells.find(*rat_, id)) {
      const Fields::Open open = out.add(ue.sib1);
      out.add(ue.ims_emergency_support, cell->supports_ims_emergency ? 1 : 0);
      out.close(open);
    }
  }
  add_if_known(out, ue.ksi, ksi_);
  add_if_known(out, ue.ciphering, ciphering_);
  for (const auto& [id, session] : sessions_) {
    const Fields::Open open = out.add(ue.session);
    out.add(ue.session_id, id);
    out.add(ue.session_emergency, session.emergency ? 1 : 0);
    if (session.ipv4) out.add(ue.session_address, session.ipv4.text());
    if (!session.dnn.empty()) out.add(ue.session_dnn, session.dnn);
    out.close(open);
  }
  out.add(ue.all_sessions_known, all_sessions_known_ ? 1 : 0);
  for (const auto& [id, session] : dedicated_bearers_) {
    const Fields::Open open = out.add(ue.bearer);
    out.add(ue.bearer["id"], id);
    out.add(ue.bearer["session"], session);
    out.close(open);
  }
  add_drbs(out);
  for (const auto& [pti, transaction] : transactions_) out.add(ue.pti, pti);
  add_if_known(out, ue.ims_registered, ims_.registered);
  out.add(ue.emergency_call, ims_.emergency_call ? 1 : 0);
  add_if_known(out, ue.call, ims_.call);
  if (carried_data_) out.add(ue.carried_data, 1);
  cells_version_ = cells.version();
  return snapshot_ = std::make_shared<const Fields>(std::move(out));
}

void UeFacts::set_imsi(const std::string& imsi) {
  if (is_same_text(imsi, imsi_)) return;
  imsi_ = imsi;
  snapshot_.reset();
}

void UeFacts::set_ims_state(const ImsState& state) {
  if (std::exchange(ims_, state) != state) snapshot_.reset();
}

void UeFacts::note_loss() {
  for (const auto& [pti, transaction] : transactions_) {
    if (transaction.new_session)
      sessions_.try_emplace(*transaction.new_session, Session{.emergency = transaction.emergency, .assumed = true});
  }
  all_sessions_known_ = false;
  snapshot_.reset();
}

void UeFacts::note_user_data() {
  if (!std::exchange(carried_data_, true)) snapshot_.reset();
}

// Without a bearer or tunnel, the advertisement goes to the link-local address that NAS assigned, or to all nodes on
// the one session that still lacks its prefix.
void UeFacts::set_prefix(std::optional<std::int64_t> carrier, const IpAddress& receiver, const IpAddress& prefix) {
  std::vector<Session*> addressed;
  std::vector<Session*> lacking;
  for (auto& [id, session] : sessions_) {
    if (carrier ? id == carrier : std::ranges::equal(session.interface_id, receiver.interface_id()))
      addressed.push_back(&session);
    if (!carrier && std::ranges::equal(session.prefix.prefix(), prefix.prefix())) return;
    if (!carrier && !session.prefix && !session.interface_id.empty()) lacking.push_back(&session);
  }
  const std::vector<Session*>& fitting = addressed.size() == 1 ? addressed : lacking;
  if (fitting.size() == 1) fitting.front()->prefix = prefix;
}

std::optional<std::int64_t> UeFacts::session_of_bearer(std::int64_t bearer) const {
  if (rat_ == Rat::nr || sessions_.contains(bearer)) return bearer;
  const auto linked = dedicated_bearers_.find(bearer);
  return linked != dedicated_bearers_.end() ? std::optional(linked->second) : std::nullopt;
}

std::optional<std::int64_t> UeFacts::session_of_drb(std::int64_t drb) const {
  const auto found = drbs_.find(drb);
  if (found == drbs_.end()) return std::nullopt;
  return found->second.eps_bearer ? session_of_bearer(*found->second.eps_bearer) : found->second.session;
}

void UeFacts::apply(const Message& message) {
  for (const Layer& layer : message.layers) {
    if (layer.kind->protocol->stratum->bit == names_.rrc) {
      apply_rrc(layer);
    } else if (is_of(layer, "5gmm") || is_of(layer, "emm")) {
      apply_mobility(layer);
    } else if (is_of(layer, "5gsm") || is_of(layer, "esm")) {
      apply_session(layer, message);
    } else if (is_of(layer, "ngap") && is(layer, "InitialContextSetupRequest")) {
      for (const Field resource : layer.fields.all("resource")) {
        if (sessions_.try_emplace(resource["id"].number().value_or(0)).second) snapshot_.reset();
      }
    }
  }
  // Sessions may come and go in what cannot be read.
  if (message.unreadable && message.unreadable->hides.overlaps(names_.nas) &&
      std::exchange(all_sessions_known_, false)) {
    snapshot_.reset();
  }
}

void UeFacts::apply_rrc(const Layer& rrc) {
  if (rrc.kind->carrier || rrc.fields["continued"] || is(rrc, "Paging")) return;
  const bool asks_afresh = is(rrc, "RRCSetupRequest") || is(rrc, "RRCConnectionRequest");
  if (asks_afresh) transactions_.clear();
  // It may also answer a request to re-establish or resume.
  if (asks_afresh || (!drbs_.empty() && (is(rrc, "RRCSetup") || is(rrc, "RRCConnectionSetup")))) {
    drbs_.clear();
    snapshot_.reset();
  }
  if (rrc.fields["handover"] && !rrc.fields["secondaryCellGroup"]) {
    cell_.reset();
    possible_cells_.clear();
    snapshot_.reset();
  }
  for (const Field released : rrc.fields["drb-ToReleaseList"].children()) {
    drbs_.erase(released.number().value_or(0));
    snapshot_.reset();
  }
  const auto configure = [&](Field config) -> Drb& {
    snapshot_.reset();
    Drb& drb = drbs_[config["drb-Identity"].number().value_or(0)];
    if (config["logicalChannelIdentity"]) drb.channel = config["logicalChannelIdentity"].number();
    if (config["rlc-Config"]) drb.unacknowledged = config["rlc-Config"].number() != 0;
    return drb;
  };
  for (const Field added : rrc.fields.all("drb-ToAddMod")) {
    Drb& drb = configure(added);
    if (added["eps-BearerIdentity"]) drb.eps_bearer = added["eps-BearerIdentity"].number();
    if (added["pdu-Session"]) sessions_.try_emplace(*(drb.session = added["pdu-Session"].number()));
    for (const Field flow : added["mappedQoS-FlowsToAdd"].children()) drb.flows.push_back(flow.number().value_or(0));
  }
  for (const Field channel : rrc.fields.all("rlc-BearerToAddMod")) {
    if (channel["drb-Identity"]) configure(channel);
  }
}

void UeFacts::start_afresh() {
  sessions_.clear();
  dedicated_bearers_.clear();
  transactions_.clear();
  all_sessions_known_ = true;
  snapshot_.reset();
}

// The first octet holds sessions 7 to 0, the second 15 to 8 (TS 24.501 9.11.3.44).
void UeFacts::apply_session_status(std::int64_t octets) {
  for (std::int64_t id = 1; id < 16; ++id) {
    if ((octets >> (id < 8 ? id + 8 : id - 8) & 1) != 0) {
      sessions_.try_emplace(id);
    } else {
      sessions_.erase(id);
    }
  }
  all_sessions_known_ = true;
  snapshot_.reset();
}

void UeFacts::apply_mobility(const Layer& nas) {
  if (nas.kind->carrier) return;
  const Field type = nas.fields["registration_type"];
  const bool leaves =
      is(nas, "DeregistrationRequest") || (is(nas, "DetachRequest") && !has_value(nas.fields["detach_type"], "imsi"));
  if (is(nas, "AttachRequest") || has_value(type, "initial") || has_value(type, "emergency") || leaves) start_afresh();
  if (leaves || is(nas, "RegistrationReject") || is(nas, "AttachReject")) deregistered_ = true;
  if (is(nas, "RegistrationRequest") || is(nas, "AttachRequest")) deregistered_ = false;
  if (const std::optional<std::int64_t> status = nas.fields["session_status"].number()) apply_session_status(*status);
  const std::optional<std::int64_t> ksi = nas.fields[is_of(nas, "emm") ? "ksi" : "ngksi"].number();
  const std::pair security(ksi_, ciphering_);
  if (is(nas, "SecurityModeCommand")) ciphering_ = nas.fields["ciphering"].number();
  if (ksi && (is(nas, "SecurityModeCommand") || !ksi_) && !is(nas, "AuthenticationRequest")) ksi_ = ksi;
  if (security != std::pair(ksi_, ciphering_)) snapshot_.reset();
}

void UeFacts::apply_session(const Layer& nas, const Message& message) {
  const std::int64_t id = nas.fields[is_of(nas, "esm") ? "bearer_id" : "session_id"].number().value_or(0);
  const std::int64_t pti = nas.fields["pti"].number().value_or(0);
  snapshot_.reset();
  if (message.direction == Direction::uplink) {
    if (nas.kind->response || nas.kind->outcomes.empty()) return;
    const Layer* transport = message.layer("5gmm");
    const Field type = (transport != nullptr ? transport->fields : nas.fields)["request_type"];
    transactions_[pti] = {type && value_text(type).find("emergency") != std::string::npos,
                          is(nas, "PDUSessionEstablishmentRequest") ? std::optional(id) : std::nullopt};
    return;
  }
  const bool emergency = transactions_.contains(pti) && transactions_[pti].emergency;
  if (is(nas, "PDUSessionEstablishmentReject") && sessions_.contains(id) && sessions_[id].assumed) sessions_.erase(id);
  if (nas.kind->response) transactions_.erase(pti);
  if (is(nas, "PDUSessionEstablishmentAccept") || is(nas, "ActivateDefaultEPSBearerContextRequest")) {
    const Field address = nas.fields["address"];
    Session& session = sessions_[id] = {emergency, IpAddress::parse(address["ipv4"].text()).value_or(IpAddress())};
    session.dnn = nas.fields[is_of(nas, "esm") ? "apn" : "dnn"].text();
    session.interface_id = to_bytes(address["interface_id"].bytes());
  } else if (is(nas, "ActivateDedicatedEPSBearerContextRequest")) {
    dedicated_bearers_[id] = nas.fields["linked_bearer_id"].number().value_or(0);
  } else if (is(nas, "PDUSessionReleaseCommand") || is(nas, "DeactivateEPSBearerContextRequest")) {
    sessions_.erase(id);
    std::erase_if(dedicated_bearers_, [&](const auto& entry) { return entry.first == id || entry.second == id; });
  }
}

}  // namespace sigverdict
