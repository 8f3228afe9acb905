#include "dissectors/wireshark/per_reader.h"

#include <endian.h>

#include <bit>
#include <cstring>
#include <utility>

#include "dissectors/wireshark/per_grammar.h"

// Clause numbers are those of X.691 (2021).
namespace sigverdict {
namespace {

constexpr FlatTree::Open no_node = 0;
constexpr std::int64_t largest_counted_size = 65535;

// Wireshark marks any other as malformed.
bool is_decimal_plmn(std::uint64_t octets) {
  constexpr unsigned filler_place = 12;
  for (unsigned place = 0; place < 24; place += 4) {
    const std::uint64_t digit = octets >> place & 15;
    if (digit > 9 && (place != filler_place || digit != 15)) return false;
  }
  return true;
}

}  // namespace

PerReader::PerReader() : grammar_(std::make_unique<PerGrammar>()) {}

PerReader::~PerReader() = default;

// At most 57.
inline std::uint64_t PerReader::bits(unsigned count) {
  if (count == 0 || (count > end_ - at_ && !fail())) return 0;
  std::uint64_t word = 0;
  std::memcpy(&word, input_.data() + at_ / 8, sizeof word);
  word = be64toh(word) << at_ % 8 >> (64 - count);
  at_ += count;
  return word;
}

inline void PerReader::align(const PerRule& rule) {
  if (rule.aligned) skip(-at_ % 8);
}

inline bool PerReader::skip(std::size_t count) {
  if (count > end_ - at_) return fail();
  at_ += count;
  return true;
}

// 11.5.
inline std::int64_t PerReader::constrained(const PerRule& rule, std::int64_t least, std::int64_t most) {
  const auto span = static_cast<std::uint64_t>(most - least);
  auto width = static_cast<unsigned>(std::bit_width(span));
  if (rule.aligned && span >= 255) {
    std::uint64_t octets = (width + 7) / 8;
    if (octets > 2) octets = bits(static_cast<unsigned>(std::bit_width(octets - 1))) + 1;
    if (octets > 7 && !fail()) return least;
    align(rule);
    width = static_cast<unsigned>(8 * octets);
  }
  const std::uint64_t offset = bits(width);
  return offset <= span || fail() ? least + static_cast<std::int64_t>(offset) : least;
}

// 11.6. No protocol has 64 extensions in one place.
std::size_t PerReader::small_number() {
  if (bit()) fail();
  return bits(6);
}

// 11.9, without fragments.
inline std::size_t PerReader::length(const PerRule& rule) {
  align(rule);
  const std::size_t first = bits(8);
  if (first < 0x80) return first;
  return first < 0xc0 || fail() ? (first & 0x3f) << 8 | bits(8) : 0;
}

std::size_t PerReader::size(const PerRule& rule) {
  if (rule.extensible && bit()) fail();
  if (rule.most >= rule.least && rule.most <= largest_counted_size)
    return static_cast<std::size_t>(constrained(rule, rule.least, rule.most));
  const std::size_t count = length(rule);
  // For an OCTET STRING with a larger bound, Wireshark reads the size in another way.
  if (static_cast<std::int64_t>(count) < rule.least || (rule.most > 0 && rule.kind == PerRule::Kind::octet_string))
    fail();
  return count;
}

inline bool PerReader::keeps(const PerRule& rule) const {
  const auto index = static_cast<std::size_t>(rule.field);
  return index < kept_.size() && kept_[index] != 0;
}

inline FlatTree::Open PerReader::open(const PerRule& rule, const PlainValue& value) {
  return keeps(rule) ? tree_.add(rule.field, value) : no_node;
}

inline void PerReader::close(FlatTree::Open node) {
  if (node != no_node) tree_.close(node);
}

// 11.2. A null rule passes it over.
void PerReader::enclosed(PerRule* rule, std::size_t octets) {
  const std::size_t start = at_;
  if (!skip(8 * octets) || rule == nullptr) return;
  const std::size_t outer_end = std::exchange(end_, std::exchange(at_, start));
  value(*rule);
  if (octets > 1 && end_ - at_ >= 8) fail();
  at_ = std::exchange(end_, outer_end);
}

ByteView PerReader::aligned_copy(std::size_t count) {
  if (at_ % 8 == 0 && count % 8 == 0) return {input_.data() + at_ / 8, count / 8};
  const std::size_t first = copies_.size();
  if (first + count / 8 >= copies_.capacity() && !fail()) return {};
  const std::size_t start = at_;
  for (std::size_t left = count; left > 0;) {
    const auto width = static_cast<unsigned>(std::min<std::size_t>(left, 8));
    copies_.push_back(static_cast<std::uint8_t>(bits(width) << (8 - width)));
    left -= width;
  }
  at_ = start;
  return ByteView(copies_).subspan(first);
}

// 16 and 17.
void PerReader::string(PerRule& rule) {
  const std::size_t count = size(rule) * (rule.kind == PerRule::Kind::octet_string ? 8 : 1);
  if (rule.least != rule.most || count > 16) align(rule);
  if (failed_ || count == 0 || count > end_ - at_) return void(fail());
  PlainValue plain{.bytes = keeps(rule) ? aligned_copy(count) : ByteView()};
  if (rule.is_plmn) {
    if (count != 24 || !is_decimal_plmn(bits(24))) fail();
  } else if (rule.is_number) {
    plain.number = static_cast<std::int64_t>(bits(static_cast<unsigned>(count)));
  }
  const FlatTree::Open node = open(rule, plain);
  if (!rule.members.empty()) {
    enclosed(rule.members.front().rule, count / 8);
  } else if (!rule.is_plmn && !rule.is_number) {
    at_ += count;
  }
  close(node);
}

// 19.7 to 19.9.
void PerReader::extensions(PerRule& rule) {
  constexpr std::size_t most_extensions = 32;
  const std::size_t count = small_number() + 1;
  if (count > most_extensions) return void(fail());
  const std::uint64_t present = bits(static_cast<unsigned>(count));
  for (std::size_t i = 0; i < count && !failed_; ++i) {
    if ((present >> (count - 1 - i) & 1) == 0) continue;
    enclosed(rule.roots + i < rule.members.size() ? rule.members[rule.roots + i].rule : nullptr, length(rule));
  }
}

// 19.
void PerReader::sequence(PerRule& rule) {
  const FlatTree::Open node = open(rule);
  const bool is_extended = rule.extensible && bit();
  std::size_t flag = at_;
  if (!skip(rule.optionals)) return;
  const std::int64_t outer_number = first_number_;
  for (std::size_t i = 0; i < rule.roots && !failed_; ++i) {
    const PerRule::Member& member = rule.members[i];
    const bool is_left_out = member.optional && (input_[flag / 8] & 0x80 >> flag % 8) == 0;
    flag += member.optional ? 1 : 0;
    if (is_left_out) continue;
    value(*member.rule);
    if (i == 0) first_number_ = member.rule->kind == PerRule::Kind::integer ? last_number_ : -1;
  }
  first_number_ = outer_number;
  if (is_extended) extensions(rule);
  close(node);
}

// 23.
void PerReader::choice(PerRule& rule) {
  const bool is_extended = rule.extensible && bit();
  const std::size_t index =
      is_extended ? rule.roots + small_number() : static_cast<std::size_t>(constrained(rule, 0, rule.roots - 1));
  if (failed_ || index >= rule.members.size()) return void(fail());
  const PerRule::Member& chosen = rule.members[index];
  const FlatTree::Open node = open(rule, {chosen.number});
  is_extended ? enclosed(chosen.rule, length(rule)) : value(*chosen.rule);
  close(node);
}

// 20.
void PerReader::list(PerRule& rule) {
  const std::size_t count = size(rule);
  const FlatTree::Open node = open(rule, rule.is_number ? PlainValue{static_cast<std::int64_t>(count)} : PlainValue());
  for (std::size_t i = 0; i < count && !failed_; ++i) {
    const FlatTree::Open item = marks_items_ ? tree_.add(hf_text_only) : no_node;
    value(*rule.members.front().rule);
    close(item);
  }
  close(node);
}

void PerReader::open_type(PerRule& rule) {
  const std::size_t octets = length(rule);
  if (octets == 0 || first_number_ < 0 || first_number_ > largest_counted_size) return void(fail());
  const auto identifier = static_cast<std::uint32_t>(first_number_);
  PerRule* known = identifier < rule.values.size() ? rule.values[identifier] : nullptr;
  const FlatTree::Open node = open(rule);
  enclosed(known != nullptr ? known : grammar_->of_value(rule, identifier), octets);
  close(node);
}

bool PerReader::prepare(PerRule& rule) {
  if (rule.state == PerRule::State::unknown) grammar_->learn(rule);
  if (rule.state == PerRule::State::refused) return fail();
  unconfirmed_.push_back(&rule);
  return true;
}

void PerReader::value(PerRule& rule) {
  using Kind = PerRule::Kind;
  constexpr unsigned deepest = 100;
  if (failed_ || (rule.state != PerRule::State::confirmed && !prepare(rule))) return;
  if (depth_ == deepest || --steps_left_ == 0) return void(fail());
  ++depth_;
  switch (rule.kind) {
    case Kind::null:
      // Wireshark gives it the octet that it stands in, which must exist.
      if (at_ == end_) fail();
      open(rule);
      break;
    case Kind::boolean: open(rule, {bit() ? 1 : 0}); break;
    case Kind::integer:
      if (rule.extensible && bit()) fail();
      open(rule, {last_number_ = constrained(rule, rule.least, rule.most)});
      break;
    case Kind::enumerated:
      open(rule, {rule.extensible && bit() ? rule.most + 1 + static_cast<std::int64_t>(small_number())
                                           : constrained(rule, 0, rule.most)});
      break;
    case Kind::bit_string:
    case Kind::octet_string: string(rule); break;
    case Kind::sequence:
    case Kind::extension_group: sequence(rule); break;
    case Kind::choice: choice(rule); break;
    case Kind::list: list(rule); break;
    case Kind::open_type: open_type(rule); break;
  }
  --depth_;
}

const FlatTree* PerReader::read(const Pdu& pdu, KeptFields kept, bool marks_items) {
  input_.assign(pdu.bytes.begin(), pdu.bytes.end());
  input_.resize(pdu.bytes.size() + sizeof(std::uint64_t));
  copies_.clear();
  copies_.reserve(4 * input_.size());
  tree_.clear();
  unconfirmed_.clear();
  at_ = 0;
  end_ = 8 * pdu.bytes.size();
  // A list may have many items of no bits.
  steps_left_ = 4 * end_ + 64;
  first_number_ = -1;
  kept_ = kept;
  marks_items_ = marks_items;
  failed_ = false;
  value(grammar_->of_pdu(pdu.syntax));
  return failed_ ? nullptr : &tree_;
}

void PerReader::confirm(bool read_alike) {
  for (PerRule* rule : std::exchange(unconfirmed_, {}))
    rule->state = read_alike ? PerRule::State::confirmed : PerRule::State::refused;
}

}  // namespace sigverdict
