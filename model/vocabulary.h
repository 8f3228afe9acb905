#pragma once

#include <deque>
#include <functional>
#include <limits>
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
  std::string when_missing;    ///< "the capture has no user-plane packet of this UE"
  bool between_nodes = false;  ///< Both of its ends are the network's.
};

enum class FieldType : std::uint8_t { group, number, text, bytes, duration };

/// A timer that never expires, as a value of FieldType::duration, which counts nanoseconds.
constexpr std::int64_t endless = std::numeric_limits<std::int64_t>::max() / 4;

struct NamedValue {
  std::int64_t number = 0;
  std::string name;
  std::string words;  ///< For causes: "5GS services not allowed".
};

struct FieldSpec {
  enum class Reach : std::uint8_t {
    own,         ///< It has one parent, and is found by its address.
    child,       ///< It is found by its name, among the children of the field before it.
    descendant,  ///< The same, at any depth.
  };

  std::string name;
  FieldType type = FieldType::group;
  bool ignore_case = false;
  bool context = false;  ///< It comes from earlier messages, so where it is missing it is unknown, not absent.
  bool cause = false;    ///< It tells why a message rejects something.
  bool hidden = false;   ///< For the program's own use: rules cannot name it, and no report shows it.
  Reach reach = Reach::own;
  /// Decides `==` for text that has several spellings, such as a URI.
  bool (*equal)(std::string_view, std::string_view) = nullptr;
  std::string label;  ///< How reasons name it, if not by its name: "Reason", "SST".
  std::vector<NamedValue> values;
  std::list<FieldSpec> children;
  bool yields = false;  ///< A variable may have its name, for rules that are older than it may have one.

  // The rest is for fields that MessageContents gives. One type may stand in many places, so they form a graph.
  bool wrapper = false;  ///< It is a level of the coding alone, such as nonCriticalExtension.
  bool list = false;     ///< Its name stands for its items, which are its one member.
  std::vector<std::string> other_names;
  std::vector<const FieldSpec*> members;

  const FieldSpec* find(std::string_view child) const;
  /// As find, for a name that the program itself relies on.
  const FieldSpec& operator[](std::string_view child) const;
  const NamedValue* value_of(std::int64_t number) const;
  const NamedValue* value_named(std::string_view wanted) const;
};

/// A name in lower case, without its hyphens, underscores and spaces: "T3512 value" is t3512_value.
std::string plain_spelling(std::string_view name);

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

/// All that messages can hold, under the names of their specifications. These are far too many to read from every
/// message, so each is extracted only once it has been asked for, which must be before any message is read.
class MessageContents {
 public:
  virtual ~MessageContents() = default;

  /// The group that holds them in a message of this kind. Null if its protocol has no such names.
  virtual const FieldSpec* of(const MessageKind& kind) = 0;
  /// FieldSpec::members, which may have to be found out first.
  virtual const std::vector<const FieldSpec*>& members(const FieldSpec& field) = 0;
  /// A field of that name in any message of the protocol, to be found at any depth. Null if there is none.
  virtual const FieldSpec* anywhere(const Protocol& protocol, std::string_view name) = 0;
  /// The same field, to be found at any depth.
  virtual const FieldSpec& at_any_depth(const FieldSpec& field) = 0;
  /// Whether such a message may have one of Protocol::fields. True in doubt.
  virtual bool can_hold(const MessageKind& kind, const FieldSpec& field) = 0;

  virtual void extract(const Protocol& protocol, const FieldSpec& field) = 0;
  virtual void extract_all() = 0;
};

struct Vocabulary {
  std::deque<Stratum> strata;
  std::deque<Protocol> protocols;
  FieldSpec facts;  ///< What is known of a UE: `ue.` in rules.
  std::size_t kind_count = 0;

  /// Makes one of Wireshark's own fields available in a protocol's messages. Null if there is no such field.
  std::function<const FieldSpec*(const Protocol&, std::string_view name)> add_direct_field;
  MessageContents* contents = nullptr;

  const Protocol* find_protocol(std::string_view name) const;
  const Stratum* find_stratum(std::string_view name) const;
  /// "5gmm.ServiceRequest", for a name that the program itself relies on.
  const MessageKind& kind(std::string_view full_name) const;
};

}  // namespace sigverdict
