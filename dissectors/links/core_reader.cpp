#include "dissectors/links/core_reader.h"

#include "dissectors/dissection/unreadable.h"

namespace sigverdict {

// Where no RRC is captured, the RAN's word that a connection began or ended stands in for it.
void CoreReader::relay(const ConnectionPtr& connection, const Origin& origin, const Message& carrier) {
  const Layer& layer = carrier.layers.front();
  const Field cause = layer.fields["establishmentCause"];
  const bool releases =
      is(layer, "UEContextReleaseCommand") && connection->open && layer.fields["radioNetworkCause"].number() != 2;
  if (!is(layer, "InitialUEMessage") && !releases) return;
  const bool nr = connection->rat == Rat::nr;
  const MessageKind& kind = vocabulary().kind(releases ? (nr ? "nr.RRCRelease" : "lte.RRCConnectionRelease")
                                                       : (nr ? "nr.RRCSetupRequest" : "lte.RRCConnectionRequest"));
  Layer rrc{&kind};
  if (cause && value_text(cause) != "notAvailable")
    rrc.fields.add_copy(kind.protocol->fields["establishmentCause"], cause);
  Message& message = arrivals_.add(origin, connection)->message;
  message.relayed = true;
  message.link = carrier.link;
  message.layers.reserve(2);
  message.layers.push_back(layer);
  message.layers.push_back(std::move(rrc));
}

void CoreReader::read(Unit& unit) {
  Dissections& dissections = unit.job.result;
  Origin& origin = unit.origin;
  Message carrier{.time = origin.time, .frames = {origin.frame}, .layers = std::move(dissections.outer.layers)};
  const Layer& layer = carrier.layers.front();
  const Syntax nas = *carried_nas(unit.job.pdu.syntax);
  const ConnectionPtr connection = connections_.connection_of(layer, origin);
  if (nas == Syntax::dtap && is(layer, "Other") && !layer.fields["nas"]) return;  // SCCP's own messages.
  carrier.link = connections_.nodes_of(origin);
  carrier.direction = origin.direction.value_or(Direction::uplink);

  if (const ByteView plmn = layer.fields["location"]["plmn"].bytes(); plmn.size() == 3) {
    subscribers_.add_network({plmn[0], plmn[1], plmn[2]});
    // Keys are derived from the order of NAS, which differs for three digits of MNC. Stacks send either.
    if (plmn[1] >> 4 != 0xf) {
      subscribers_.add_network({plmn[0], static_cast<std::uint8_t>((plmn[2] & 0xf0) | (plmn[1] & 0x0f)),
                                static_cast<std::uint8_t>(plmn[2] << 4 | plmn[1] >> 4)});
    }
  }
  if (connection) {
    subscribers_.identify_by_carrier(connection, layer);
    const bool resumes = is(layer, "InitialContextSetupRequest") && connection->asks_for_service;
    for (const Field resource : layer.fields.all("resource")) {
      if (origin.direction == Direction::downlink) subscribers_.link_by_tunnel(connection, resource["tunnel"], resumes);
    }
    relay(connection, origin, carrier);
    if (is(layer, "UEContextReleaseComplete") || is(layer, "Iu-ReleaseComplete")) connection->open = false;
  }
  if (origin.cut_short || (layer.malformed && !layer.fields["nas"])) {
    const Strata hides = nas == Syntax::dtap ? strata().cs : strata().nas | strata().ran;
    if (origin.cut_short || layer.kind->carrier || layer.kind->direction == Direction::downlink) {
      carrier.unreadable = origin.cut_short ? cut_short(hides) : undecodable(hides, false);
    }
  }
  if (!connection) {
    const std::vector<SubscriberPtr> paged = subscribers_.paged_by(layer);
    return arrivals_.add_common(origin, std::move(carrier), paged);
  }
  // The PDU in a NASNonDeliveryIndication is the core's own, handed back.
  if (!carrier.unreadable && !is(layer, "NASNonDeliveryIndication"))
    return nas_.read_carried(connection, origin, std::move(carrier), nas, dissections);
  arrivals_.add(origin, connection, std::move(carrier));
}

}  // namespace sigverdict
