#include "analyzer/facts/facts.h"

#include <fmt/core.h>

#include <utility>

namespace sigverdict {
namespace {

void add_endpoint(Fields& sip, const EndpointNames& names, const Endpoint& end) {
  if (!end.address) return;
  const Fields::Open open = sip.add(names.group);
  sip.add(names.ip, end.address.text());
  sip.add(names.port, end.port);
  sip.close(open);
}

}  // namespace

Facts::State& Facts::state_of(const Ue& ue) {
  std::unique_ptr<State>& state = states_[ue.key];
  if (!state) state = std::make_unique<State>(names_);
  prefetch_object(*state);
  return *state;
}

void Facts::on_gap(const Gap& gap) {
  if (gap.hides.empty() || gap.hides.overlaps(names_.nas)) {
    if (gap.ue) lost_of_ue_.insert(*gap.ue);
    if (gap.link) lost_on_link_[*gap.link] = gap.time;
    if (!gap.ue && !gap.link) lost_anywhere_ = gap.time;
  }
  sink_.on_gap(gap);
}

void Facts::catch_up_on_loss(const Ue& ue, State& state, const Message& message) {
  const auto link = state.link ? lost_on_link_.find(*state.link) : lost_on_link_.end();
  const bool is_shared =
      lost_anywhere_ > state.last_message || (link != lost_on_link_.end() && link->second > state.last_message);
  if (lost_of_ue_.erase(ue.view->id) > 0 || is_shared) state.facts.note_loss();
  state.last_message = message.time;
  if (message.link) state.link = message.link->id;
}

MessagePtr Facts::on_signalling(const Ue* ue, Signalling&& signalling) {
  Message& message = signalling.message;
  if (ue != nullptr) {
    State& state = state_of(*ue);
    if (!message.layers.empty() && !signalling.is_paging)
      state.facts.locate(message, signalling.rat, signalling.frequency, cells_);
    MessagePtr published = publish(*ue, state, std::move(message));
    state.facts.apply(*published);
    return published;
  }
  const Layer& layer = message.layers.front();
  if (is(layer, "SIB1") && !layer.malformed && !signalling.cut_short)
    cells_.hear(signalling.rat, layer.fields, signalling.frequency, message.time);
  if (message.unreadable && !is(layer, "Paging")) {
    sink_.on_gap({message.time, "a message is " + message.unreadable->reason, message.frames.front()});
  }
  return give_out(std::move(message));
}

void Facts::add_route(Fields& sip, const Route& route, std::optional<std::int64_t> session) const {
  if (route.transport != Transport::none) {
    sip.add(names_.sip_transport, route.transport == Transport::tcp   ? "TCP"
                                  : route.transport == Transport::udp ? "UDP"
                                                                      : "SCTP");
  }
  add_endpoint(sip, names_.sip_source, route.source);
  add_endpoint(sip, names_.sip_destination, route.destination);
  if (session) sip.add(names_.sip_session, *session);
}

void Facts::on_user_packet(const Place& place, UserPacket&& packet) {
  Message& message = packet.message;
  State& state = state_of(*place.ue);
  state.facts.note_user_data();
  if (message.layers.empty() && !packet.prefix) return;
  const IpAddress& address = ue_end(packet.route, place.direction).address;
  std::optional<std::int64_t> carrier;
  if (packet.drb) carrier = state.facts.session_of_drb(*packet.drb);
  if (place.resource) carrier = state.facts.session_of_bearer(*place.resource);
  if (packet.prefix) return state.facts.set_prefix(carrier, address, packet.prefix);

  const std::optional<std::int64_t> session = state.sessions.find(state.facts, carrier, address);
  Layer& sip = message.layers.front();
  add_route(sip.fields, packet.route, session);
  if (!message.unreadable) {
    state.sessions.remember(address, session);
    state.sip.process(sip, place.direction, address, session && state.facts.is_emergency(*session));
  }
  publish(*place.ue, state, std::move(message));
  state.facts.set_ims_state(state.sip.summary());
}

MessagePtr Facts::publish(const Ue& ue, State& state, Message&& message) {
  if (!std::exchange(state.published, true)) ++tallies_.of(message.frames.front().file).ues;
  catch_up_on_loss(ue, state, message);
  state.facts.set_imsi(ue.imsi);
  message.ue = ue.view;
  message.facts = state.facts.snapshot(cells_);
  return give_out(std::move(message));
}

MessagePtr Facts::give_out(Message&& message) {
  const Frame frame = message.frames.front();
  if (message.unreadable) {
    tallies_.skip("messages that are " + message.unreadable->reason, frame);
    if (!std::exchange(has_unreadable_, true)) {
      tallies_.warn(fmt::format(
          "frame {} is the first with an unreadable message; a procedure that begins in such a message is not judged",
          frame.number));
    }
  }
  for (Layer& layer : message.layers) {
    layer.fields.index();
    if (!message.relayed) tallies_.count(layer.kind->protocol->name, frame);
  }
  auto shared = std::make_shared<const Message>(std::move(message));
  sink_.on_message(shared);
  return shared;
}

UeSink::Interest Facts::interest_in(const Ue& ue) const {
  if (sink_.is_waiting_for(ue.view->id)) return Interest::is_waited_for;
  const auto state = states_.find(ue.key);
  if (state == states_.end()) return Interest::none;
  if (state->second->sip.is_in_use()) return Interest::may_return;
  return state->second->facts.is_deregistered() ? Interest::left : Interest::none;
}

bool Facts::has_dialog(const Ue& ue, std::string_view call_id) const {
  const auto state = states_.find(ue.key);
  return state != states_.end() && state->second->sip.has_dialog(call_id);
}

void Facts::on_ue_forgotten(const Ue& ue) {
  states_.erase(ue.key);
  lost_of_ue_.erase(ue.view->id);
  sink_.on_ue_forgotten(ue.view->id);
}

}  // namespace sigverdict
