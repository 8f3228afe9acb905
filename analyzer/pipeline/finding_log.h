#pragma once

#include <map>
#include <memory>

#include "model/message.h"

namespace sigverdict {

/// The findings of a capture. One that repeats for the same UE or node is listed a few times, and then only counted.
class FindingLog {
 public:
  static constexpr std::uint64_t most_listed = 10;

  /// Returns how often it has come now.
  std::uint64_t add(Finding finding, const std::shared_ptr<const UeView>& ue);
  /// In order of time. With an identifier, only those of the UE that had it.
  std::vector<Finding> take(std::string_view identifier);

 private:
  struct Group {
    std::uint64_t count = 0;
    std::size_t last = 0;
  };
  struct Listed {
    Finding finding;
    std::shared_ptr<const UeView> ue;
  };

  std::vector<Listed> listed_;
  std::map<std::tuple<std::optional<UeId>, std::string, std::string, std::string>, Group> groups_;
  std::map<std::string, std::size_t> last_of_kind_;
};

}  // namespace sigverdict
