#include "dissectors/links/feedback/radio_lanes.h"

#include <fmt/core.h>

#include "dissectors/dissection/unreadable.h"
#include "dissectors/links/connection_table.h"

namespace sigverdict {
namespace {

using Kind = AirItem::Kind;

Strata hidden_on(RadioBearers::BearerId bearer) {
  return bearer.signalling ? strata().rrc | strata().nas : strata().sip;
}

Syntax dcch_syntax(Rat rat, Direction direction) {
  if (rat == Rat::nr) return direction == Direction::uplink ? Syntax::nr_ul_dcch : Syntax::nr_dl_dcch;
  return direction == Direction::uplink ? Syntax::lte_ul_dcch : Syntax::lte_dl_dcch;
}

// The first five bits are the type. DLInformationTransfer and UECapabilityEnquiry leave the bearers alone.
bool may_configure(const Pdu& rrc) {
  const int type = rrc.bytes.empty() ? 0 : rrc.bytes[0] >> 3;
  if (rrc.syntax == Syntax::nr_dl_dcch) return type != 5 && type != 6;
  if (rrc.syntax == Syntax::lte_dl_dcch) return type != 1 && type != 7;
  return rrc.direction == Direction::downlink;
}

// Whether a request is for a new connection, and not to re-establish or resume one.
bool asks_afresh(const Pdu& request) {
  const int first = request.bytes.empty() ? 0 : request.bytes[0];
  return request.syntax == Syntax::lte_ul_ccch ? first >> 6 == 1
                                               : request.syntax == Syntax::nr_ul_ccch && first >> 5 == 0;
}

void add_loss(AirUnit& air, Direction direction, std::string_view proof) {
  const Origin& origin = air.unit.origin;
  const auto& last_pdu = air.link->lane.last_pdu;
  const auto last = last_pdu.find({air.bearer, direction});
  const std::string_view what = air.bearer.signalling ? "an RRC message" : "a packet on the bearer of SIP";
  air.items.push_back({.kind = Kind::loss,
                       .drb = air.bearer.signalling ? std::uint8_t{0} : air.bearer.number,
                       .loss = Gap{.time = origin.time,
                                   .reason = fmt::format("{} that the capture lacks {}", proof, what),
                                   .frame = origin.frame,
                                   .direction = direction,
                                   .hides = hidden_on(air.bearer),
                                   .since = last != last_pdu.end() ? std::optional(last->second) : std::nullopt}});
}

bool is_f1(const Unit& unit) { return unit.kind == Unit::Kind::signalling && unit.job.pdu.syntax == Syntax::f1ap; }

bool is_on_mac(const Unit& unit) {
  if (!unit.origin.radio || unit.origin.radio->simulated) return false;
  return unit.kind == Unit::Kind::rlc || (unit.kind == Unit::Kind::signalling && !info(unit.job.pdu.syntax).broadcast);
}

// What a unit holds on SRB0, which has neither RLC nor PDCP headers. F1's other PDUs go into `air`.
RequestPtr take_common_rrc(AirUnit& air) {
  Unit& unit = air.unit;
  if (unit.kind == Unit::Kind::rlc) return nullptr;
  if (!is_f1(unit)) return make_request(std::move(unit.job));
  const Layer& f1ap = unit.job.result.outer.layers.front();
  const ByteView container = f1ap.fields["rrc"].bytes();
  const std::int64_t srb = f1ap.fields["srb"].number().value_or(is(f1ap, "InitialULRRCMessageTransfer") ? 0 : 1);
  unit.origin.direction = f1ap.kind->direction;
  if (container.empty() || unit.origin.cut_short) return nullptr;
  if (srb != 0) {
    air.bearer = {true, static_cast<std::uint8_t>(srb)};
    air.pdcp_pdus = {to_bytes(container)};
    return nullptr;
  }
  const Syntax uplink = container.size() > 6 ? Syntax::nr_ul_ccch1 : Syntax::nr_ul_ccch;
  const Syntax syntax = unit.origin.direction == Direction::uplink ? uplink : Syntax::nr_dl_ccch;
  return make_request({{syntax, unit.origin.direction, to_bytes(container)}});
}

}  // namespace

RadioLanes::RadioLanes(Requests& requests, const KeyRing* keys, std::function<void(AirUnit&)> read)
    : requests_(requests), keys_(keys), no_context_(System::fivegs, keys), read_(std::move(read)), router_([this] {
        catch_up();
      }) {}

void RadioLanes::route(AirUnit& air) {
  RequestPtr rrc = take_common_rrc(air);
  if (!rrc) return;
  if (is_ccch_uplink(rrc->job.pdu.syntax) && !asks_afresh(rrc->job.pdu)) {
    catch_up();
    const std::vector<Layer>& layers = requests_.wait(rrc).job.result.outer.layers;
    if (!layers.empty()) air.former = router_.former_link(*air.link, layers.front(), air.unit.origin.time);
  }
  air.items.push_back({Kind::rrc, std::move(rrc)});
}

void RadioLanes::add(Unit&& unit) {
  AirUnit air{std::move(unit)};
  if (is_on_mac(air.unit)) {
    air.link = router_.route_mac(air.unit);
    if (!air.link) return;
  } else if (is_f1(air.unit) && !air.unit.job.result.outer.layers.empty()) {
    air.link = router_.route_f1(air.unit);
  }
  air.displaced = router_.take_displaced();
  air.done = !air.link;
  if (air.done && queue_.empty()) return read_(air);
  if (air.link) route(air);
  AirUnit& queued = queue_.emplace_back(std::move(air));
  if (queued.link) {
    queued.link->lane.backlog.push_back(&queued);
    if (queued.link->lane.backlog.size() == 1) advance(queued.link);
  }
  wake_lanes();
  const auto is_ready = [this](const AirUnit& first) {
    return first.done &&
           std::ranges::all_of(first.items, [this](const AirItem& item) { return requests_.is_done(item.rrc); });
  };
  while (!queue_.empty() && (is_ready(queue_.front()) || queue_.size() > 2 * requests_.window())) take_oldest();
}

void RadioLanes::catch_up() {
  while (!queue_.empty()) take_oldest();
}

// Each unit is loaded a few turns before its own.
void RadioLanes::prefetch_coming() const {
  constexpr std::size_t turns = 6;
  if (queue_.size() <= turns) return;
  const auto for_each_rrc = [&](std::size_t turn, const auto& visit) {
    for (const AirItem& item : queue_[turn].items) {
      if (item.rrc) visit(*item.rrc);
    }
  };
  prefetch_object(queue_[turns]);
  prefetch_items(queue_[5].items);
  if (const AirLink* link = queue_[5].link.get()) prefetch_object(link->connection);
  for_each_rrc(4, [](const Request& rrc) { prefetch_object(rrc); });
  for (const AirItem& item : queue_[4].items) prefetch_items(item.ip);
  for_each_rrc(3, [](const Request& rrc) { prefetch_result(rrc.job, Depth::lists); });
  for_each_rrc(2, [](const Request& rrc) { prefetch_result(rrc.job, Depth::layers); });
  for_each_rrc(1, [](const Request& rrc) { prefetch_result(rrc.job, Depth::fields); });
}

void RadioLanes::take_oldest() {
  prefetch_coming();
  AirUnit& first = queue_.front();
  while (!first.done) {
    if (first.awaits_rrc) requests_.wait(first.items.back().rrc);
    wake_lanes();
    advance(first.link);
  }
  for (const AirItem& item : first.items) {
    if (item.rrc) requests_.wait(item.rrc);
  }
  wake_lanes();
  read_(first);
  queue_.pop_front();
}

void RadioLanes::wake_lanes() {
  while (!sleeping_.empty() && requests_.is_done(sleeping_.front().first)) {
    const AirLinkPtr link = std::move(sleeping_.front().second);
    sleeping_.pop_front();
    if (sleeping_.size() > 1) prefetch_object(sleeping_[1].second->lane);
    if (!sleeping_.empty() && !sleeping_[0].second->lane.backlog.empty())
      prefetch_object(*sleeping_[0].second->lane.backlog.front());
    advance(link);
  }
}

void RadioLanes::advance(const AirLinkPtr& link) {
  for (std::deque<AirUnit*>& backlog = link->lane.backlog; !backlog.empty(); backlog.pop_front()) {
    AirUnit& air = *backlog.front();
    if (backlog.size() > 1) prefetch_object(*backlog[1]);
    prefetch_items(air.unit.job.pdu.bytes);
    if (!air.begun && !begin(air)) return;
    while (air.awaits_rrc || !air.pdcp_pdus.empty()) {
      if (air.awaits_rrc && !configure(air)) return;
      if (air.pdcp_pdus.empty()) break;
      const Bytes pdu = std::move(air.pdcp_pdus.back());
      air.pdcp_pdus.pop_back();
      open_pdcp(air, pdu);
    }
    air.done = true;
  }
}

const NasSecurity* RadioLanes::keys_of(const AirUnit& air, const AirLink& link) const {
  if (keys_ == nullptr) return &no_context_;
  if (&air != &queue_.front()) return nullptr;
  return link.connection ? &link.connection->subscriber->security(system_of(link.rat)) : &no_context_;
}

// False if it has to wait.
bool RadioLanes::begin(AirUnit& air) {
  const Origin& origin = air.unit.origin;
  AirLink::Lane& lane = air.link->lane;
  const bool arrives = origin.radio && lane.next_rnti == origin.radio->id;
  if (arrives || air.former) {
    const NasSecurity* security = keys_of(air, air.former ? *air.former : *air.link);
    if (security == nullptr) return false;
    if (air.former) lane.bearers = std::exchange(air.former->lane.bearers, RadioBearers(air.link->rat));
    lane.next_rnti.reset();
    lane.released_at.reset();
    lane.bearers.restart(security->access_keys());
  } else if (origin.radio && lane.released_at && origin.time - *lane.released_at > ConnectionTable::afterlife) {
    lane.bearers = RadioBearers(air.link->rat);
    lane.released_at.reset();
    lane.trusted = false;
    air.is_new_user = true;
  }
  air.begun = true;
  if (!air.items.empty()) {
    RequestPtr rrc = std::move(air.items.back().rrc);
    air.items.clear();
    lane.trusted |= is_ccch_uplink(rrc->job.pdu.syntax);
    add_rrc(air, std::move(rrc));
  } else if (air.unit.kind == Unit::Kind::rlc) {
    air.bearer = lane.bearers.bearer_of(origin.radio->channel);
    if (origin.cut_short) {
      air.items.push_back({.kind = Kind::unreadable, .why = cut_short(hidden_on(air.bearer))});
      return true;
    }
    air.is_data = !air.bearer.signalling;
    if (lane.bearers.proves_loss(origin.radio->channel, *origin.direction, air.unit.job.pdu.bytes))
      add_loss(air, opposite(*origin.direction), "an RLC acknowledgement shows");
    air.pdcp_pdus = lane.bearers.reassemble(origin.radio->channel, *origin.direction, air.unit.job.pdu.bytes);
    air.loose = lane.bearers.loose(origin.radio->channel, *origin.direction);
    std::ranges::reverse(air.pdcp_pdus);
  }
  return true;
}

void RadioLanes::open_pdcp(AirUnit& air, ByteView pdu) {
  const Origin& origin = air.unit.origin;
  const Direction direction = *origin.direction;
  std::optional<RadioBearers::Opened> opened = air.link->lane.bearers.open(air.bearer, direction, pdu);
  if (!opened) return;
  if (opened->after_loss) add_loss(air, direction, "PDCP sequence numbers show");
  air.link->lane.last_pdu[{air.bearer, direction}] = origin.time;
  PdcpPdu& payload = opened->pdu;
  if (payload.status != PduStatus::plain) {
    const bool hides_rrc = air.bearer.signalling && payload.status != PduStatus::bad_mac;
    air.items.push_back({.kind = hides_rrc ? Kind::ciphered_rrc : Kind::unreadable,
                         .why = unopened(hidden_on(air.bearer), std::move(payload))});
  } else if (opened->compressed) {
    air.items.push_back(
        {.kind = Kind::unreadable,
         .why = Unreadable{strata().sip, "compressed with ROHC, which is not read",
                           "Capture the user plane on N3 or S1-U too, or turn header compression off."}});
  } else if (air.bearer.signalling) {
    add_rrc(air, make_request({{dcch_syntax(air.link->rat, direction), direction, std::move(payload.payload)}}));
  } else {
    air.items.push_back({.kind = Kind::ip, .ip = std::move(payload.payload), .drb = air.bearer.number});
  }
}

void RadioLanes::add_rrc(AirUnit& air, RequestPtr rrc) {
  requests_.send(rrc);
  air.awaits_rrc = !air.link->lane.trusted || may_configure(rrc->job.pdu);
  if (air.awaits_rrc && !rrc->job.done) sleeping_.emplace_back(rrc, air.link);
  air.items.push_back({Kind::rrc, std::move(rrc)});
}

// Applies the last RRC message of `air` to its bearers. False if it has to wait.
bool RadioLanes::configure(AirUnit& air) {
  AirItem& item = air.items.back();
  AirLink::Lane& lane = air.link->lane;
  if (!item.rrc->job.done) return false;
  const Dissections& dissections = item.rrc->job.result;
  const Layer* rrc = dissections.outer.layers.empty() ? nullptr : &dissections.outer.layers.front();
  const bool starts_security = rrc != nullptr && lane.trusted && is(*rrc, "SecurityModeCommand");
  const NasSecurity* security = starts_security ? keys_of(air, *air.link) : &no_context_;
  if (security == nullptr) return false;
  air.awaits_rrc = false;
  if (rrc == nullptr || air.unit.origin.cut_short) return true;

  lane.trusted |= !dissections.inner.empty() && !dissections.inner.front().second.layers.empty();
  if (!lane.trusted && item.rrc->job.pdu.syntax == dcch_syntax(air.link->rat, *air.unit.origin.direction)) {
    // Ciphertext decodes as RRC all too easily.
    item = {.kind = Kind::unreadable,
            .why = Unreadable{hidden_on({}), "possibly ciphered: its connection began before the capture",
                              "Start the capture before the UE connects."}};
    return true;
  }
  const Fields& fields = rrc->fields;
  // It may answer a request to re-establish or resume, and then nothing is left of the old bearers and keys
  // (TS 38.331 5.3.3.4, TS 36.331 5.3.3.4).
  if (is(*rrc, "RRCSetup") || is(*rrc, "RRCConnectionSetup")) lane.bearers = RadioBearers(air.link->rat, true);
  lane.bearers.configure(fields);
  if (starts_security) lane.bearers.start_security(fields, security->access_keys(), security->missing_key());
  if (const auto rnti = fields["handover"]["newUE-Identity"].number(); rnti && !fields["secondaryCellGroup"])
    lane.next_rnti = static_cast<std::uint64_t>(*rnti);
  if (releases_connection(*rrc)) lane.released_at = air.unit.origin.time;
  router_.expect(air.link, *rrc, air.unit.origin.time);
  return true;
}

}  // namespace sigverdict
