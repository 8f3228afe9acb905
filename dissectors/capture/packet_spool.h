#pragma once

#include <cstdio>
#include <memory>

#include "dissectors/capture/packet.h"

namespace sigverdict {

/// Keeps the packets of a live capture in a nameless temporary pcapng file, so that they can be annotated at the end.
class PacketSpool {
 public:
  PacketSpool();

  void add(const Packet& packet);
  /// A path under which the packets so far can be read. Throws UserError if they could not all be kept.
  std::string path();

 private:
  void write_block(std::uint32_t type, std::initializer_list<std::uint32_t> words, ByteView data = {});

  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
  std::vector<LinkType> interfaces_;
};

}  // namespace sigverdict
