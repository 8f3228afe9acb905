#pragma once

#include <unordered_map>

#include "dissectors/unwrapper.h"

namespace sigverdict {

/// Has an Unwrapper open what we do not know, and learns from its answers to ask it seldom: where each kind of wrapper
/// has its IP packet, and which kinds hold nothing.
class UnknownWrappers {
 public:
  struct Opened {
    std::vector<Unwrapper::Content> contents;
    ByteView ip_packet;          ///< In place of the contents, if the wrapper's shape is known.
    bool kind_is_known = false;  ///< This packet, or an earlier one of its kind, held something.
  };

  /// `unwrapper` may be null.
  explicit UnknownWrappers(Unwrapper* unwrapper) : unwrapper_(unwrapper) {}

  bool knows_udp_port(std::uint16_t port) const { return unwrapper_ != nullptr && unwrapper_->knows_udp_port(port); }
  Opened open(const Wrapper& wrapper, ByteView data, bool cut_short);

 private:
  struct Shape {
    std::size_t header = 0;
    std::size_t trailer = 0;
  };
  struct Experience {
    std::vector<Shape> shapes;
    std::uint32_t misses = 0;        ///< In a row, of packets that seemed to hold something.
    std::uint32_t blind_misses = 0;  ///< In a row, of the others.
    bool has_held_something = false;
    bool hides_content = false;  ///< It has held something that did not show in its bytes.
  };

  static void learn(Experience& experience, ByteView data, const Unwrapper::Content& content);

  Unwrapper* unwrapper_;
  std::unordered_map<std::uint64_t, Experience> kinds_;
};

}  // namespace sigverdict
