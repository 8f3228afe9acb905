#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "model/bytes.h"

struct _proto_node;

namespace sigverdict {

/// A field's value that was read without Wireshark.
struct PlainValue {
  std::optional<std::int64_t> number;
  ByteView bytes;  ///< A bit string is padded at its end.
};

/// One of the fields that Wireshark's tree of a PDU keeps, or would keep. Its children follow it.
struct TreeNode {
  int field = -1;                 ///< Wireshark's id.
  std::uint32_t size = 1;         ///< Nodes in its subtree, itself included.
  _proto_node* origin = nullptr;  ///< If Wireshark made it. It then has the value.
  PlainValue value;

  const TreeNode* end() const { return this + size; }
};

/// In document order. The first node is the root, which is no field.
class FlatTree {
 public:
  using Open = std::size_t;

  const TreeNode& root() const { return nodes_.front(); }
  void clear() { nodes_.assign(1, {}); }

  /// Nodes that are added before close(result) become its children.
  Open add(int field, const PlainValue& value = {}, _proto_node* origin = nullptr) {
    TreeNode& node = nodes_.emplace_back();
    node.field = field;
    node.origin = origin;
    node.value = value;
    ++nodes_.front().size;
    return nodes_.size() - 1;
  }
  void close(Open node) { nodes_[node].size = static_cast<std::uint32_t>(nodes_.size() - node); }

 private:
  std::vector<TreeNode> nodes_{1};
};

}  // namespace sigverdict
