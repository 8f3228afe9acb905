#pragma once

#include <deque>
#include <map>
#include <string>
#include <vector>

#include "dissectors/syntax.h"
#include "dissectors/wireshark/per_calls.h"

namespace sigverdict {

/// How one ASN.1 type is coded in one place, as Wireshark's dissector of it tells.
struct PerRule {
  using Kind = PerCall::Kind;
  enum class State : std::uint8_t {
    unknown,      ///< No PDU has had it yet.
    unconfirmed,  ///< No PDU with it has been compared with Wireshark's reading.
    confirmed,
    refused,  ///< Wireshark does more with it than decode it, or has read it otherwise.
  };
  struct Member {
    PerRule* rule = nullptr;
    bool optional = false;
    int number = 0;  ///< Of an alternative.
  };

  State state = State::unknown;
  Kind kind = Kind::null;
  bool aligned = false;
  bool extensible = false;
  bool is_number = false;  ///< Wireshark gives it, or its size, as a number.
  bool is_plmn = false;
  int field = -1;
  std::int64_t least = 0;
  std::int64_t most = 0;         ///< Below `least` if there is no bound.
  std::uint32_t roots = 0;       ///< The members before the extension marker.
  std::uint32_t optionals = 0;   ///< Among those.
  std::vector<Member> members;   ///< Also a list's item, or what a string contains.
  std::vector<PerRule*> values;  ///< Of an open type, by the identifier before it. Null if not yet looked up.
  dissector_table_t table = nullptr;

  // What decodes it: one of these.
  per_type_fn function = nullptr;
  dissector_t dissector = nullptr;
  dissector_handle_t handle = nullptr;
  int protocol = -1;
  int holder = -1;  ///< The field of the sequence that has it.
};

/// The rules of the ASN.1 protocols. Each is learnt from Wireshark when a PDU first has it.
class PerGrammar {
 public:
  PerGrammar();

  PerRule& of_pdu(Syntax syntax) { return *of_syntax_[static_cast<std::size_t>(syntax)]; }
  /// Null if Wireshark knows no such identifier either.
  PerRule* of_value(PerRule& open_type, std::uint32_t identifier);
  /// Wireshark must not be dissecting.
  void learn(PerRule& rule);

 private:
  enum class Inspection : std::uint8_t { harmless, plmn };

  PerRule* handle_rule(dissector_handle_t dissector);
  PerRule* member_rule(const PerRule& holder, per_type_fn function, int field);
  template <typename Member>
  void take_members(PerRule& rule, const Member* members);
  bool take_string(PerRule& rule, const PerCall& call);
  bool take_call(PerRule& rule, const PerCall& call);

  std::deque<PerRule> rules_;
  std::vector<PerRule*> of_syntax_;
  std::map<dissector_handle_t, PerRule*> by_handle_;
  std::map<std::tuple<per_type_fn, int, int>, PerRule*> by_member_;
  std::map<std::string, Inspection> inspections_;  ///< By protocol and type.
};

}  // namespace sigverdict
