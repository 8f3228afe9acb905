// Keeps the fuzz targets working, and replays the inputs with which they once found a fault.
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

#include "tests/fuzz/targets.h"

namespace sigverdict::test {
namespace {

namespace fs = std::filesystem;

struct Target {
  const char* name;
  std::size_t (*run)(ByteView);
  const char* samples;
  const char* extension;
};

Bytes contents(const fs::path& path) {
  std::ifstream file(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

TEST(FuzzTargets, when_given_our_own_files_and_past_findings_then_they_read_the_first_and_survive_the_second) {
  const fs::path root = SOURCE_DIR;
  for (const Target& target :
       {Target{"rules", fuzz_rules, "rules", ".rule"}, Target{"keys", fuzz_keys, "traces", ".csv"},
        Target{"documents", fuzz_documents, "tests/cli/specifications", ".txt"},
        Target{"documents", fuzz_documents, "tests/cli/specifications", ".docx"},
        Target{"documents", fuzz_documents, "tests/cli/specifications", ".zip"},
        Target{"packets", fuzz_packets, "traces", ".pcap"}, Target{"framings", fuzz_framings, "traces", ".pcap"}}) {
    std::size_t made = 0;
    for (const fs::directory_entry& file : fs::recursive_directory_iterator(root / target.samples)) {
      if (file.path().extension() == target.extension) made += target.run(contents(file));
    }
    EXPECT_GT(made, 0U) << target.name;
    std::error_code none_found;
    for (const fs::directory_entry& file : fs::directory_iterator(root / "tests/fuzz/found" / target.name, none_found))
      target.run(contents(file));
  }
}

}  // namespace
}  // namespace sigverdict::test
