#pragma once

#include <deque>
#include <functional>
#include <list>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "model/basics.h"

// The names that rules may use, and all that the engine knows about protocols. It is plain data: dissectors/tables
// fills it for 3GPP, and tests fill it with protocols of their own.
namespace sigverdict {

/// A set of strata, one bit each.
class Strata {
 public:
  constexpr Strata() = default;
  static constexpr Strata nth(std::size_t index) { return Strata(1U << index); }

  constexpr bool empty() const { return bits_ == 0; }
  constexpr bool overlaps(Strata other) const { return (bits_ & other.bits_) != 0; }
  constexpr Strata operator|(Strata other) const { return Strata(bits_ | other.bits_); }
  constexpr Strata& operator|=(Strata other) { return *this = *this | other; }
  constexpr Strata without(Strata other) const { return Strata(bits_ & ~other.bits_); }
  bool operator==(const Strata&) const = default;

 private:
  constexpr explicit Strata(std::uint32_t bits) : bits_(bits) {}
  std::uint32_t bits_ = 0;
};

/// Protocols that a capture point shows or hides together: a "layer" on the command line.
struct Stratum {
  enum class Role : std::uint8_t {
    essential,  ///< Every capture point shows it.
    carrier,    ///< It only carries steps. Where it is missing, its steps are not observed.
    leg,        ///< It is a part of the procedure. Where it is missing, the run is INCONC.
  };
  std::string name;
  Role role = Role::essential;
  Strata bit;
  std::string when_missing;  ///< "the capture has no user-plane packet of this UE"
};

enum class FieldType : std::uint8_t { group, number, text, bytes };

struct NamedValue {
  std::int64_t number = 0;
  std::string name;
  std::string words;  ///< For causes: "5GS services not allowed".
};

struct FieldSpec {
  std::string name;
  FieldType type = FieldType::group;
  bool ignore_case = false;
  bool context = false;  ///< It comes from earlier messages, so where it is missing it is unknown, not absent.
  bool cause = false;    ///< It tells why a message rejects something.
  bool hidden = false;   ///< For the program's own use: rules cannot name it, and no report shows it.
  std::vector<NamedValue> values;
  std::list<FieldSpec> children;

  const FieldSpec* find(std::string_view child) const;
  /// As find, for a name that the program itself relies on.
  const FieldSpec& operator[](std::string_view child) const;
  const NamedValue* value_of(std::int64_t number) const;
  const NamedValue* value_named(std::string_view wanted) const;
};

struct Protocol;

struct MessageKind {
  std::size_t index = 0;  ///< Unique in the vocabulary.
  const Protocol* protocol = nullptr;
  std::string name;
  std::string words;                   ///< As the specification spells it: "REGISTRATION REJECT".
  std::optional<Direction> direction;  ///< Unset if both sides send it.
  bool carrier = false;                ///< It means nothing but what it carries.
  bool status = false;                 ///< It may answer any message of its protocol.
  bool response = false;
  Strata relayed_by;                         ///< Strata that show it where its own is missing.
  std::vector<const MessageKind*> outcomes;  ///< If it is a request: its possible answers.
  std::vector<const MessageKind*> rivals;    ///< What may come in its place.

  std::string full_name() const;
};

struct Protocol {
  std::string name;
  const Stratum* stratum = nullptr;
  FieldSpec fields;
  std::deque<MessageKind> kinds;
  std::map<std::string, std::vector<const MessageKind*>, std::less<>> groups;
  std::vector<const FieldSpec*> exchange_key;  ///< The fields that a response shares with its request.

  const MessageKind* find(std::string_view kind) const;
};

struct Vocabulary {
  std::deque<Stratum> strata;
  std::deque<Protocol> protocols;
  FieldSpec facts;  ///< What is known of a UE: `ue.` in rules.
  std::size_t kind_count = 0;

  /// Makes one of Wireshark's own fields available in a protocol's messages. Null if there is no such field.
  std::function<const FieldSpec*(const Protocol&, std::string_view name)> add_direct_field;

  const Protocol* find_protocol(std::string_view name) const;
  const Stratum* find_stratum(std::string_view name) const;
  /// "5gmm.ServiceRequest", for a name that the program itself relies on.
  const MessageKind& kind(std::string_view full_name) const;
};

}  // namespace sigverdict
