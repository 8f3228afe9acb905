#pragma once

#include <memory>
#include <span>

#include "dissectors/dissection.h"
#include "dissectors/wireshark/tree_node.h"

namespace sigverdict {

class PerGrammar;
struct PerRule;

/// Decodes PER (X.691) by the rules that Wireshark's dissectors tell, into the tree that they would give. It takes a
/// fraction of their time, since it does nothing for the fields that no table names. It reads only flawless PDUs, and
/// leaves all others to Wireshark.
class PerReader {
 public:
  /// By Wireshark's id of a field: not 0 if the tree is to keep it.
  using KeptFields = std::span<const std::uint16_t>;

  /// Wireshark must have started.
  PerReader();
  ~PerReader();

  /// Null if the PDU is left to Wireshark. The tree lasts until the next call. With `marks_items`, each item of a list
  /// has a node.
  const FlatTree* read(const Pdu& pdu, KeptFields kept, bool marks_items);

  /// Whether the last PDU had a type that no PDU has been compared with Wireshark's reading for.
  bool needs_confirmation() const { return !unconfirmed_.empty(); }
  /// If Wireshark read it otherwise, those types are left to Wireshark from now on.
  void confirm(bool read_alike);

 private:
  bool fail() {
    failed_ = true;
    return false;
  }
  std::uint64_t bits(unsigned count);
  bool bit() { return bits(1) != 0; }
  void align(const PerRule& rule);
  bool skip(std::size_t count);
  std::int64_t constrained(const PerRule& rule, std::int64_t least, std::int64_t most);
  std::size_t small_number();
  std::size_t length(const PerRule& rule);
  std::size_t size(const PerRule& rule);

  bool prepare(PerRule& rule);
  void value(PerRule& rule);
  void enclosed(PerRule* rule, std::size_t octets);
  void string(PerRule& rule);
  ByteView aligned_copy(std::size_t count);
  void sequence(PerRule& rule);
  void extensions(PerRule& rule);
  void choice(PerRule& rule);
  void list(PerRule& rule);
  void open_type(PerRule& rule);
  bool keeps(const PerRule& rule) const;
  FlatTree::Open open(const PerRule& rule, const PlainValue& value = {});
  void close(FlatTree::Open node);

  std::unique_ptr<PerGrammar> grammar_;
  KeptFields kept_;
  FlatTree tree_;
  std::vector<PerRule*> unconfirmed_;
  Bytes input_;          ///< With spare octets at its end.
  Bytes copies_;         ///< Of strings that start or end inside an octet. It never moves while a PDU is read.
  std::size_t at_ = 0;   ///< In bits.
  std::size_t end_ = 0;  ///< Of what encloses the value at hand.
  std::size_t steps_left_ = 0;
  unsigned depth_ = 0;
  std::int64_t first_number_ = 0;  ///< Of the sequence at hand: what identifies its open type.
  std::int64_t last_number_ = 0;
  bool marks_items_ = false;
  bool failed_ = false;
};

}  // namespace sigverdict
