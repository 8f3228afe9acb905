#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/bytes.h"
#include "model/prefetch.h"
#include "model/strings.h"
#include "model/vocabulary.h"

namespace sigverdict {

class Fields;

/// A field as it is stored.
struct FieldNode {
  const FieldSpec* spec = nullptr;
  std::int64_t value = 0;         ///< The number, or where the text starts.
  std::uint32_t length : 24 = 0;  ///< Of the text. No PDU is near the limit.
  // These two spare a search most looks at `spec`.
  std::uint32_t name_tag : 7 = 0;
  std::uint32_t is_hidden : 1 = 0;
  std::uint32_t size = 1;  ///< Nodes in its subtree, itself included.

  bool operator==(const FieldNode&) const = default;

  static constexpr std::uint32_t tag_of(std::string_view name) {
    if (name.empty()) return 0;
    return static_cast<std::uint32_t>(name.size() * 17 + static_cast<std::size_t>(name.front() * 5 + name.back())) &
           127;
  }
};

/// The tags of all fields in a tree. Most searches in a small tree end here, or at their first find.
class TagSummary {
 public:
  void add(std::uint32_t tag) {
    repeated_[tag / 64] |= seen_[tag / 64] & bit_of(tag);
    seen_[tag / 64] |= bit_of(tag);
  }
  bool has(std::uint32_t tag) const { return (seen_[tag / 64] & bit_of(tag)) != 0; }
  bool repeats(std::uint32_t tag) const { return (repeated_[tag / 64] & bit_of(tag)) != 0; }

 private:
  static std::uint64_t bit_of(std::uint32_t tag) { return std::uint64_t{1} << tag % 64; }

  std::array<std::uint64_t, 2> seen_{};
  std::array<std::uint64_t, 2> repeated_{};
};

/// One field in a Fields tree, or the tree's root, or nothing. A missing field has no children and an empty value,
/// so look-ups can be chained.
class Field {
 public:
  class Range;

  Field() = default;
  explicit operator bool() const { return owner_ != nullptr; }

  const FieldNode& node() const;
  const FieldSpec& spec() const { return *node().spec; }
  std::optional<std::int64_t> number() const;
  std::string_view text() const;
  ByteView bytes() const { return as_bytes(text()); }

  /// The first child of that name.
  Field operator[](std::string_view name) const;
  /// False if no field in its tree has a name with this tag.
  bool may_have(std::uint32_t tag) const;
  /// Moves to the first child of that spec, whose reach must be its own, or to nothing. Returns whether there is a
  /// second one. `tag` is that of the spec's name.
  bool descend(const FieldSpec* child, std::uint32_t tag);
  Range children() const;
  Range all(std::string_view name) const;
  /// Calls `visit` on each child of that spec. It is faster than all(), which compares names.
  template <typename Visit>
  void for_each(const FieldSpec& child, const Visit& visit) const;
  /// The same, for a spec whose reach is known to be its own.
  template <typename Visit>
  void for_each_own(const FieldSpec* child, const Visit& visit) const;

 private:
  friend class Fields;
  Field(const Fields* owner, std::uint32_t index) : owner_(owner), index_(index) {}
  Field child_named(std::string_view name, std::uint32_t tag) const;
  /// The first field from node `from` on that is named like `child`, within its reach. 0 if there is none.
  std::uint32_t next_named_like(const FieldSpec& child, std::uint32_t from) const;
  std::pair<std::uint32_t, std::uint32_t> extent_of(const FieldSpec& child) const;

  const Fields* owner_ = nullptr;
  std::uint32_t index_ = 0;
};

/// Sibling fields, all of them or those of one name.
class Field::Range {
 public:
  struct End {};

  Range(const Fields* owner, std::uint32_t first, std::uint32_t end, std::string_view name)
      : owner_(owner), at_(first), end_(end), name_(name) {
    seek();
  }
  Range begin() const { return *this; }
  End end() const { return {}; }
  bool operator==(End /*end*/) const { return at_ >= end_; }
  Field operator*() const { return {owner_, at_}; }
  Range& operator++();

 private:
  void seek();

  const Fields* owner_;
  std::uint32_t at_;
  std::uint32_t end_;
  std::string_view name_;
};

/// Typed fields with their nesting and repetition. The tree lies in two flat arrays, in document order, which is
/// cheap to build, to keep, and to pass between processes.
class Fields {
 public:
  using Node = FieldNode;
  /// Marks a field whose children are being added.
  enum class Open : std::uint32_t {};

  Fields() : nodes_(1) {}
  Fields(std::vector<Node> nodes, std::string text);
  /// The same, with what tags() gave for these nodes.
  Fields(std::vector<Node> nodes, std::string text, const TagSummary& tags)
      : nodes_(std::move(nodes)), tags_(tags), text_(std::move(text)) {}
  /// An empty one, which grows to that size without moving.
  static Fields with_room(std::size_t nodes, std::size_t text_size);

  Field root() const { return {this, 0}; }
  [[gnu::always_inline]] Field operator[](std::string_view name) const { return root()[name]; }
  Field::Range all(std::string_view name) const { return root().all(name); }

  /// Each adds a field after the last one. Fields added before close(result) become its children.
  Open add(const FieldSpec& spec, std::int64_t number = 0);
  Open add(const FieldSpec& spec, std::string_view text);
  /// For text that lies within that of an earlier field, from `offset` on. It is not stored again.
  Open add_within(const FieldSpec& spec, Open whole, std::size_t offset, std::size_t length);
  void close(Open field);
  void clear();
  void reserve(std::size_t nodes) { nodes_.reserve(nodes); }
  /// Copies a field and its children under another name, whose children have the same names.
  void add_copy(const FieldSpec& spec, Field original);

  /// Empties the hidden fields, and wipes their text.
  void drop_hidden_text();

  /// Makes it fast to find the root's children by their specs, until a field is added. It pays for a tree that rules
  /// read.
  void index();

  void prefetch() const {
    prefetch_items(nodes_);
    prefetch_items(text_);
  }
  const std::vector<Node>& nodes() const { return nodes_; }
  const std::string& text() const { return text_; }
  const TagSummary& tags() const { return tags_; }

 private:
  friend class Field;

  void add_subtree(Field original);
  Open push(const FieldSpec& spec, std::int64_t value, std::size_t length);
  std::size_t slot_of(const FieldSpec& spec) const;

  std::vector<Node> nodes_;
  TagSummary tags_;
  std::string text_;
  /// A hash table by spec, or empty: the nodes among which the root's children of that spec lie.
  std::vector<std::pair<std::uint16_t, std::uint16_t>> extents_;
};

inline const FieldNode& Field::node() const { return owner_->nodes()[index_]; }

inline Field::Range Field::all(std::string_view name) const {
  if (owner_ == nullptr || (!name.empty() && !may_have(FieldNode::tag_of(name)))) return {nullptr, 0, 0, name};
  return {owner_, index_ + 1, index_ + owner_->nodes()[index_].size, name};
}

[[gnu::always_inline]] inline std::size_t Fields::slot_of(const FieldSpec& spec) const {
  const std::size_t mask = extents_.size() - 1;
  std::size_t slot = reinterpret_cast<std::uintptr_t>(&spec) * 0x9e3779b97f4a7c15 >> 40 & mask;
  while (extents_[slot].first != 0 && nodes_[extents_[slot].first].spec != &spec) slot = (slot + 1) & mask;
  return slot;
}

// The nodes among which its children of that spec lie.
[[gnu::always_inline]] inline std::pair<std::uint32_t, std::uint32_t> Field::extent_of(const FieldSpec& child) const {
  if (index_ != 0 || owner_->extents_.empty()) return {index_ + 1, index_ + node().size};
  return owner_->extents_[owner_->slot_of(child)];
}

template <typename Visit>
void Field::for_each(const FieldSpec& child, const Visit& visit) const {
  if (child.reach == FieldSpec::Reach::own) return for_each_own(&child, visit);
  if (owner_ == nullptr) return;
  for (std::uint32_t at = index_ + 1; (at = next_named_like(child, at)) != 0;) {
    visit(Field(owner_, at));
    at += child.reach == FieldSpec::Reach::child ? owner_->nodes()[at].size : 1;
  }
}

template <typename Visit>
[[gnu::always_inline]] inline void Field::for_each_own(const FieldSpec* child, const Visit& visit) const {
  if (owner_ == nullptr) return;
  const Fields::Node* nodes = owner_->nodes().data();
  const auto [first, end] = extent_of(*child);
  for (std::uint32_t at = first; at < end; at += nodes[at].size) {
    if (nodes[at].spec == child) visit(Field(owner_, at));
  }
}

inline bool Field::may_have(std::uint32_t tag) const { return owner_->tags_.has(tag); }

[[gnu::always_inline]] inline bool Field::descend(const FieldSpec* child, std::uint32_t tag) {
  if (!may_have(tag)) {
    *this = {};
    return false;
  }
  const Fields::Node* nodes = owner_->nodes().data();
  auto [at, end] = extent_of(*child);
  while (at < end && nodes[at].spec != child) at += nodes[at].size;
  if (at >= end) {
    *this = {};
    return false;
  }
  index_ = at;
  if (!owner_->tags_.repeats(tag)) return false;
  while ((at += nodes[at].size) < end) {
    if (nodes[at].spec == child) return true;
  }
  return false;
}

inline Field::Range Field::children() const { return all({}); }

inline void Field::Range::seek() {
  if (name_.empty()) return;
  const std::uint32_t tag = FieldNode::tag_of(name_);
  for (; at_ < end_; at_ += owner_->nodes()[at_].size) {
    const FieldNode& node = owner_->nodes()[at_];
    if (node.name_tag == tag && is_same_text(node.spec->name, name_)) return;
  }
}

inline Field::Range& Field::Range::operator++() {
  at_ += owner_->nodes()[at_].size;
  seek();
  return *this;
}

inline std::optional<std::int64_t> Field::number() const {
  if (owner_ == nullptr || index_ == 0) return std::nullopt;
  if (spec().type != FieldType::number && spec().type != FieldType::duration) return std::nullopt;
  return owner_->nodes()[index_].value;
}

[[gnu::always_inline]] inline std::string_view Field::text() const {
  if (owner_ == nullptr) return {};
  const Fields::Node& node = owner_->nodes()[index_];
  if (node.length == 0) return {};
  return {owner_->text().data() + node.value, node.length};
}

// Inlined, so that the compiler works out the tag of a literal.
[[gnu::always_inline]] inline Field Field::operator[](std::string_view name) const {
  const std::uint32_t tag = FieldNode::tag_of(name);
  return owner_ != nullptr && may_have(tag) ? child_named(name, tag) : Field();
}

inline Fields::Open Fields::push(const FieldSpec& spec, std::int64_t value, std::size_t length) {
  const std::uint32_t tag = FieldNode::tag_of(spec.name);
  const bool is_hidden = spec.hidden;
  extents_.clear();
  tags_.add(tag);
  // A node that is built on the stack and then copied would stall the processor.
  Node& node = nodes_.emplace_back();
  node.spec = &spec;
  node.value = value;
  node.length = static_cast<std::uint32_t>(length) & 0xffffff;
  node.name_tag = tag & 127;
  node.is_hidden = is_hidden;
  ++nodes_.front().size;
  return static_cast<Open>(nodes_.size() - 1);
}

inline Fields::Open Fields::add(const FieldSpec& spec, std::int64_t number) { return push(spec, number, 0); }

inline Fields::Open Fields::add(const FieldSpec& spec, std::string_view text) {
  const auto start = static_cast<std::int64_t>(text_.size());
  text_ += text;
  return push(spec, start, text.size());
}

inline Fields::Open Fields::add_within(const FieldSpec& spec, Open whole, std::size_t offset, std::size_t length) {
  return push(spec, nodes_[static_cast<std::uint32_t>(whole)].value + static_cast<std::int64_t>(offset), length);
}

inline void Fields::close(Open field) {
  const auto index = static_cast<std::uint32_t>(field);
  nodes_[index].size = static_cast<std::uint32_t>(nodes_.size()) - index;
}

inline void Fields::clear() {
  nodes_.assign(1, {});
  tags_ = {};
  text_.clear();
  extents_.clear();
}

/// A number by its name, bytes in hex, text as it is.
std::string value_text(Field field);

/// Indented "name: value" lines, without hidden fields.
void append_field_lines(std::string& out, Field parent, std::size_t indent);

}  // namespace sigverdict
