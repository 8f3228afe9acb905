#pragma once

#include <map>
#include <string>
#include <vector>

#include "analyzer/language/field_search.h"

namespace sigverdict::importer {

/// The layers of one message, outermost first.
using Stack = std::vector<const MessageKind*>;

enum class System : std::uint8_t { unknown, fifth, fourth, legacy };

/// 3GPP's names of messages and their elements, in the vocabulary. It remembers what it was asked.
class MessageNames {
 public:
  explicit MessageNames(const Vocabulary& vocabulary);

  /// The kinds that "NR RRC: RRCSetup" or "SERVICE REQUEST" may mean: more than one if both systems have the name.
  const std::vector<const MessageKind*>& meanings(const std::string& name) const;
  /// The message of 2G or 3G with that name, which `meanings` leaves out. Null unless there is just one.
  const MessageKind* legacy_meaning(const std::string& name) const;
  bool may_mean(const std::string& name, const MessageKind& kind) const;
  /// Null if there is none.
  const MessageKind* find(const std::string& name, System likely) const;
  /// The names in a Message cell.
  static std::vector<std::string> split(const std::string& cell);
  /// The messages that a sentence names. They are cut out of it.
  Stack take_from(std::string& prose, System likely) const;
  /// As find_ways.
  const std::vector<FieldWay>& ways(const FieldSpec& from, const std::string& name) const;

 private:
  std::vector<const MessageKind*> look_up(std::string name) const;

  MessageContents* contents_;
  mutable std::map<std::string, std::vector<const MessageKind*>> meanings_;
  mutable std::map<std::pair<const FieldSpec*, std::string>, std::vector<FieldWay>> ways_;
  std::multimap<std::string, const MessageKind*> kinds_;
  std::multimap<std::string, const MessageKind*> legacy_kinds_;
};

System system_of(const MessageKind& kind);
/// Of "E-UTRA Cell 1". `otherwise` if the words do not tell.
System system_of_cell(std::string_view words, System otherwise);
/// 0 for RRC, 1 for mobility management, 2 for session management and all else.
int depth_of(const MessageKind& kind);
/// "nr.RRCSetupComplete / 5gmm.ServiceRequest"
std::string pattern_text(const Stack& stack, std::string_view separator = " / ");

}  // namespace sigverdict::importer
