#pragma once

#include <array>
#include <string_view>

#include "dissectors/wireshark/tree_node.h"

namespace sigverdict {

/// Cuts SDP in its plainest form into the tree that Wireshark would give: lines of printable ASCII, with single spaces
/// between their parts. Wireshark must have started.
class PlainSdpReader {
 public:
  PlainSdpReader();

  /// Null if the form is another. The tree lasts until the next call.
  const FlatTree* read(std::string_view sdp);

 private:
  void add_origin(std::string_view value);
  bool add_media(std::string_view value, std::string_view from_its_line);
  FlatTree::Open add(int field, std::string_view text);

  using ByLetter = std::array<int, 26>;
  ByLetter of_session_{};
  ByLetter of_media_{};
  int protocol_;
  int session_id_;
  int session_version_;
  int media_type_;
  int media_port_;
  int media_protocol_;
  FlatTree tree_;
};

}  // namespace sigverdict
