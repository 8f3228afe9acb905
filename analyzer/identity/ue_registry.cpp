#include "analyzer/identity/ue_registry.h"

#include <utility>

namespace sigverdict {
namespace {

bool can_be_recognised(const Ue& ue) {
  return std::ranges::any_of(ue.view->identity.identifiers, [&](const Identifier& known) {
    return ue.subscriber &&
           (known.kind == "imsi" || known.kind == "imei" || known.kind == "tmsi" || known.kind == "suci");
  });
}

}  // namespace

std::shared_ptr<UeView> UeRegistry::new_view() {
  return std::make_shared<UeView>(UeView{UeId{++created_}, {"unidentified"}, strata_.nas});
}

UePtr UeRegistry::create(Time now) {
  UePtr ue = ues_.emplace_back(std::make_shared<Ue>());
  ue->view = new_view();
  ue->key = UeKey{created_};
  ue->last_active = now;
  return ue;
}

const UePtr& UeRegistry::of(SubscriberId subscriber, Time now) {
  UePtr& ue = by_subscriber_[subscriber];
  if (!ue) {
    ue = create(now);
    ue->subscriber = subscriber;
  }
  return ue;
}

void UeRegistry::correct(const Correction& correction, Time now) {
  Ue& from = *of(correction.from, now);
  Ue& to = *of(correction.to, now);
  from.connected = false;
  if (correction.kind == Correction::Kind::stale_identity) {
    // The runs on this connection go with the right UE.
    std::swap(to.view, from.view);
    from.view->identity = std::exchange(to.view->identity, {});
    return;
  }
  const std::vector<Identifier> identifiers = from.view->identity.identifiers;
  if (correction.kind == Correction::Kind::same_with_runs) {
    // Runs have begun under the stand-in's id, so the known UE goes on under that.
    sink_.on_id_retired(to.view->id);
    from.view->identity = to.view->identity;
    from.view->visible |= to.view->visible;
    to.view = std::exchange(from.view, new_view());
  }
  for (const Identifier& identifier : identifiers) to.add_identifier(identifier.kind, identifier.value);
}

void UeRegistry::expire(Time now) {
  // A registered UE reports back within the periodic timer, which is 54 minutes by default.
  constexpr Duration registered_lifetime = std::chrono::hours(2);
  constexpr Duration other_lifetime = std::chrono::minutes(2);
  using Interest = UeSink::Interest;
  std::erase_if(ues_, [&](const UePtr& ue) {
    const Duration idle = now - ue->last_active;
    if (idle < other_lifetime) return false;
    const Interest interest = sink_.interest_in(*ue);
    const bool may_return =
        ue->connected || interest == Interest::may_return || (interest != Interest::left && can_be_recognised(*ue));
    if ((may_return && idle < registered_lifetime) || interest == Interest::is_waited_for) return false;
    if (ue->subscriber) by_subscriber_.erase(*ue->subscriber);
    ue->forgotten = true;
    sink_.on_ue_forgotten(*ue);
    return true;
  });
}

}  // namespace sigverdict
