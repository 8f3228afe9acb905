#pragma once

#include <boost/container/small_vector.hpp>
#include <functional>
#include <unordered_map>

#include "dissectors/links/radio/air_link.h"
#include "model/flat_map.h"

namespace sigverdict {

/// Finds the radio connection of a MAC or F1 unit. A C-RNTI counts only within its base station.
class AirRouter {
 public:
  /// `catch_up` finishes all earlier units. It is called only where a UE may arrive from another connection.
  explicit AirRouter(std::function<void()> catch_up) : catch_up_(std::move(catch_up)) {}

  /// Null for a repeated request.
  AirLinkPtr route_mac(const Unit& unit);
  /// Null if the message is about no UE.
  AirLinkPtr route_f1(const Unit& unit);
  /// The link that a request to re-establish or resume names. Earlier units must be finished.
  AirLinkPtr former_link(const AirLink& link, const Layer& request, Time now) const;

  /// Notes the identities that a handover command or a suspension gives to a link.
  void expect(const AirLinkPtr& link, const Layer& rrc, Time now);
  /// The links whose numbers have gone to others since the last call.
  std::vector<AirLinkPtr> take_displaced() { return std::exchange(displaced_, {}); }

 private:
  struct Expected {
    std::weak_ptr<AirLink> link;
    Time time{};
  };

  AirLinkPtr create(Rat rat, const Origin& origin);
  void index_rnti(const AirLinkPtr& link, std::uint64_t station, std::uint64_t rnti, const Origin& origin);
  AirLinkPtr find(Rat rat, std::uint64_t station, std::uint64_t rnti) const;
  AirLinkPtr start(const Unit& unit, std::uint64_t station, const AirLinkPtr& holder);
  AirLinkPtr arriving(const Origin& origin, std::uint64_t station, const AirLinkPtr& holder);
  void sweep(Time now);

  std::function<void()> catch_up_;
  /// By technology and C-RNTI: the link of each station that uses it.
  FlatMap<std::uint64_t, boost::container::small_vector<std::pair<std::uint64_t, AirLinkPtr>, 1>> by_rnti_;
  std::unordered_map<std::uint64_t, AirLinkPtr> by_f1_id_;
  std::unordered_map<std::uint64_t, Expected> handovers_;
  std::unordered_map<std::int64_t, Expected> suspended_;
  std::unordered_map<std::uint32_t, std::pair<Time, Time>> file_spans_;
  std::size_t created_ = 0;
  std::vector<AirLinkPtr> displaced_;
};

}  // namespace sigverdict
