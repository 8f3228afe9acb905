#pragma once

#include <array>
#include <deque>
#include <memory>
#include <unordered_map>

#include "dissectors/transport/application_protocol.h"
#include "dissectors/transport/tsn_window.h"
#include "dissectors/transport/unit.h"
#include "model/recent_set.h"

namespace sigverdict {

/// One direction of an association, on all its paths.
struct SctpFlow {
  std::uint64_t serial = 0;
  std::optional<std::uint32_t> tag;  ///< The verification tag of its packets.
  Origin origin;                     ///< With the endpoints at which the association was first seen.
  std::optional<Direction> direction;
  TsnWindow tsns;
  bool has_data = false;
  std::deque<std::uint64_t> topics;  ///< Of its last messages, while the other direction has none.
};

struct SctpAssociation {
  enum class State : std::uint8_t { asked, asked_again, answered, open, closed };

  LinkId link{};
  std::array<SctpFlow, 2> flows;
  State state = State::open;
  std::optional<Syntax> syntax;
  Time opened_at{};
  Time last_active{};
  std::weak_ptr<SctpAssociation> predecessor;  ///< The one that was open between the same ends at its INIT.

  bool is_one_sided() const { return flows[0].has_data != flows[1].has_data; }
  bool is_starting() const { return state < State::open; }
};

/// An association, as a packet's sender sees it.
struct SctpWay {
  std::shared_ptr<SctpAssociation> association;
  std::size_t side = 0;

  explicit operator bool() const { return association != nullptr; }
  SctpFlow& flow() const { return association->flows[side]; }
  SctpFlow& back() const { return association->flows[1 - side]; }
  SctpWay turned() const { return {association, 1 - side}; }
};

/// Tells which association a packet belongs to. Addresses do not: a NAT rewrites them, and a multi-homed node has
/// several. Nor does the tag alone, since simulators give every association the same.
class SctpAssociations {
 public:
  struct Data {
    std::uint32_t tsn = 0;
    std::uint64_t fingerprint = 0;
    Outline outline;
  };

  /// For a packet on a path that is known, in either direction.
  SctpWay on_known_path(const Origin& origin, std::uint32_t tag);
  /// The same for a packet whose tag does not tell.
  SctpWay between(const Origin& origin) const;
  /// For a packet without data on a new path.
  SctpWay with_tag(const Origin& origin, std::uint32_t tag) const;
  /// For data on a new path. Opens an association if none fits.
  SctpWay of_data(const Origin& origin, std::uint32_t tag, const Data& data);
  /// Opens an association, unless this INIT has been seen.
  SctpWay of_init(const Origin& origin, std::uint32_t initiate_tag, std::uint32_t tsn);
  SctpWay open(const Origin& origin);
  void set_tag(const SctpWay& way, std::uint32_t tag);

  /// Notes a chunk. False for a copy or a retransmission.
  bool add_data(SctpWay& way, const Data& data, Time now);
  /// The two directions may share no address. This joins them once the tags, a SACK or an answer show that they are
  /// one.
  void find_other_direction(SctpWay& way, std::optional<std::uint32_t> acknowledged,
                            std::optional<std::uint64_t> topic);

  void expire(Time now);

 private:
  void add_path(const Origin& origin, const SctpWay& way);
  void join(const SctpWay& kept, const SctpWay& other);

  std::unordered_map<std::uint64_t, SctpWay> by_path_;
  std::unordered_map<std::uint32_t, std::vector<SctpWay>> by_tag_;  ///< Latest first.
  std::deque<SctpWay> one_sided_;                                   ///< Oldest first.
  RecentSet chunks_{std::chrono::seconds(35)};  ///< Covers the first six retransmissions (RFC 9260 6.3.3).
  std::uint64_t serials_ = 0;
  Time swept_at_{};
};

}  // namespace sigverdict
