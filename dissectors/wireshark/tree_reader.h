#pragma once

#include <epan/proto.h>

#include <deque>
#include <vector>

#include "dissectors/dissection.h"
#include "dissectors/wireshark/field_table.h"
#include "dissectors/wireshark/tree_node.h"

namespace sigverdict {

/// Turns Wireshark's protocol tree into layers, as the tables say.
class TreeReader {
 public:
  /// Throws UserError if this Wireshark lacks a field: a check for its absence would always pass.
  explicit TreeReader(FieldTable& table);

  /// Adds a row for one of Wireshark's own fields. Null if it has none of that name.
  const FieldSpec* add_direct_field(const Protocol& protocol, std::string_view name);

  /// NAS elements and ASN.1 list items are nameless subtrees. SIP and RRC need none, and they cost time.
  static bool needs_subtrees(const Protocol& outermost);
  /// Asks Wireshark for those, if the protocol needs them. Named fields are primed once and for all.
  static void prime(const Protocol& outermost);
  /// Keeps a field in the tree, for those who read it by themselves.
  void prime(int id);
  /// By their ids: not 0 for those that are primed.
  std::span<const std::uint16_t> kept_fields() const { return index_by_id_; }
  /// After Wireshark has unprimed some.
  void prime_again();
  /// The outermost layer begins with the fields of `head`, if there is one. That is left with others.
  Dissection read(proto_tree* tree, const Protocol& outermost, const Pdu& pdu, Fields* head = nullptr);
  Dissection read(const FlatTree& tree, const Protocol& outermost, const Pdu& pdu, Fields* head = nullptr);
  /// The ids of the primed fields in the last tree of Wireshark's that was read.
  const std::vector<int>& fields_found() const { return fields_found_; }

 private:
  /// What one of Wireshark's fields means to us.
  struct Uses {
    std::vector<std::pair<const FieldRow*, FieldSource::Extent>> rows;
    const MessageMarkers* type_of = nullptr;
    const MessageKind* marks = nullptr;
    bool problem = false;
    bool shapes_holder = false;
    bool has_groups = false;  ///< Among its rows, but for those of its holder.
    bool has_values = false;
    bool runs_on = false;
  };
  static constexpr int none = -1;
  struct Item {
    const FieldRow* row = nullptr;
    const TreeNode* source = nullptr;
    int first_child = none;
    int last_child = none;
    int next_sibling = none;
  };
  struct Draft {
    const Protocol* protocol = nullptr;
    int root = none;
    const MessageKind* kind = nullptr;
    std::optional<Direction> direction;
    bool typed = false;
    proto_node* node = nullptr;
  };
  /// The layer and the open groups at a place in the tree.
  struct Place {
    std::size_t draft = 0;
    std::size_t first_group = 0;
  };

  Uses& keep(header_field_info& field);
  template <typename Change>
  bool bind(std::string_view name, Change change);
  bool bind_row(const FieldRow& row);
  const Uses* uses(int id) const {
    const auto index = static_cast<std::size_t>(id);
    return index < index_by_id_.size() && index_by_id_[index] != 0 ? &uses_[index_by_id_[index]] : nullptr;
  }

  void flatten(proto_node& parent);
  void walk(const TreeNode& node, Place place);
  void take_rows(const Uses& uses, const TreeNode& source, Place place, bool groups);
  void open_holders(const TreeNode& node, Place& place);
  void start_layer(const MessageMarkers& markers, const TreeNode& type, Place& place);
  int parent_item(const FieldRow& row, Place place) const;
  int add_item(const FieldRow& row, const TreeNode* source, int parent);
  void build(Fields& out, int parent) const;
  Dissection test_mode_message(ByteView pdu) const;

  FieldTable& table_;
  std::vector<std::uint16_t> index_by_id_;  ///< Into uses_, by Wireshark's field id; 0 for none.
  std::vector<Uses> uses_;
  std::vector<header_field_info*> primed_;

  FlatTree flattened_;
  std::vector<Item> items_;
  std::vector<Draft> drafts_;
  std::vector<int> open_groups_;
  std::vector<int> fields_found_;
  Fields built_;  ///< Keeps its capacity, so that a layer is allocated once.
  bool malformed_ = false;
};

}  // namespace sigverdict
