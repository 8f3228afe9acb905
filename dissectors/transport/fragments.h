#pragma once

#include <map>

#include "dissectors/transport/unit.h"
#include "model/recent_set.h"

namespace sigverdict {

/// Reassembles IPv4 and IPv6 datagrams.
class Fragments {
 public:
  struct Fragment {
    std::uint32_t id = 0;
    std::uint8_t protocol = 0;
    std::size_t offset = 0;
    bool more = false;
    ByteView data;
  };
  /// With origin.cut_short, only its start.
  struct Datagram {
    std::uint8_t protocol = 0;
    Origin origin;
    Bytes data;
  };

  std::optional<Datagram> add(const Fragment& fragment, const Origin& origin);
  /// Gives up on datagrams that were begun before `time`.
  std::vector<Datagram> expire(Time time);
  bool empty() const { return partial_.empty(); }

 private:
  struct Partial {
    std::uint8_t protocol = 0;
    Origin origin;
    std::map<std::size_t, Bytes> pieces;
    std::optional<std::size_t> size;
  };
  static Datagram join(const Partial& partial);

  std::map<std::uint64_t, Partial> partial_;
  RecentSet seen_{std::chrono::seconds(1)};
};

}  // namespace sigverdict
