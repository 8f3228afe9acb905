#include <fcntl.h>
#include <gmock/gmock.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <fstream>

#include "model/error.h"
#include "reports/reports.h"
#include "tests/reports/samples/samples.h"

namespace sigverdict::samples {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;

template <class Action>
std::string error_of(Action action) {
  try {
    action();
  } catch (const UserError& error) {
    return error.what();
  }
  return "no error";
}

class InFolder : public testing::Test {
 protected:
  void SetUp() override {
    std::string pattern = testing::TempDir() + "reports-XXXXXX";
    ASSERT_NE(::mkdtemp(pattern.data()), nullptr);
    folder = pattern;
    file = folder / "report.json";
  }
  void TearDown() override { fs::remove_all(folder); }

  std::string content() const {
    std::ifstream stream(file);
    return {std::istreambuf_iterator<char>(stream), {}};
  }
  std::ptrdiff_t entries() const { return std::distance(fs::directory_iterator(folder), {}); }

  fs::path folder;
  fs::path file;
};

class ReadJson : public InFolder {
 protected:
  Report read(const std::string& text) {
    write_output(file, text);
    return read_json_report(file);
  }
  std::string error_in(const std::string& text) {
    return error_of([&] { read(text); });
  }
  std::string error_after_edit(const std::string& from, const std::string& to) {
    std::string text = json_report(mixed(), {});
    return error_in(text.replace(text.find(from), from.size(), to));
  }
};

TEST_F(ReadJson, when_a_report_is_read_back_then_it_gives_the_same_bytes) {
  Report odd_times = mixed();
  odd_times.runs[0].start = -1'500'000'999ns;
  odd_times.runs[0].end = 1'420'092'000'999'999'501ns;  // A clock that jumped 45 years.
  for (const Report& report : {mixed(), hostile(), merge_reports({mixed(), mixed()}), odd_times, Report{}}) {
    for (const JsonStyle style : {JsonStyle{}, JsonStyle{.all_fields = true}}) {
      const std::string text = json_report(report, style);
      EXPECT_EQ(json_report(read(text), style), text);
    }
  }
}

TEST_F(ReadJson, when_a_report_is_read_back_then_other_formats_lose_nothing) {
  const Report report = merge_reports({mixed(), mixed()});
  const Report copy = read(json_report(report, {.all_fields = true}));
  EXPECT_EQ(html_report(copy), html_report(report));
  EXPECT_EQ(junit_report(copy), junit_report(report));
}

TEST_F(ReadJson, when_powershell_saved_it_then_it_is_read) {
  const std::string text = json_report(mixed(), {});
  std::string wide = "\xff\xfe";
  for (const char byte : text) wide += byte == '\n' ? std::string("\r\0\n\0", 4) : std::string{byte, '\0'};
  EXPECT_EQ(json_report(read(wide), {}), text);
  EXPECT_EQ(json_report(read("\xef\xbb\xbf" + text), {}), text);
}

TEST_F(ReadJson, when_it_is_no_report_then_the_error_names_file_and_cause) {
  EXPECT_THAT(error_of([&] { read_json_report(file); }), HasSubstr("report.json: No such file"));
  EXPECT_THAT(error_in(""), HasSubstr("report.json: it is empty"));
  EXPECT_THAT(error_in("{\n\"schema\": 1,"), HasSubstr("report.json: it is not JSON: parse error at line 2, column"));
  EXPECT_THAT(error_in("{}"), HasSubstr("no \"schema\""));
  EXPECT_THAT(error_in(std::string(100'000, '[') + std::string(100'000, ']')), HasSubstr("expected an object"));
}

TEST_F(ReadJson, when_the_schema_is_newer_then_it_is_refused) {
  EXPECT_THAT(error_in(R"({"schema": 2})"), HasSubstr("schema 2, but this sigverdict reads schema 1; use a newer"));
}

TEST_F(ReadJson, when_a_value_is_wrong_then_the_error_names_its_place) {
  EXPECT_THAT(error_after_edit(R"("side":"ue")", R"("side":"gnb")"),
              HasSubstr(R"(runs[1].purposes[0].cause.side: "gnb" is not one of ue, network, capture)"));
  EXPECT_THAT(error_after_edit(R"("test":)", R"("name":)"), HasSubstr(R"(runs[0]: "test" is missing)"));
  EXPECT_THAT(error_after_edit(R"("message":0)", R"("message":3)"),
              HasSubstr("runs[0].steps[0].message: the run has no"));
  EXPECT_THAT(error_after_edit(R"("start":)", R"("input":1,"start":)"), HasSubstr("runs[0].input: 1 is out of range"));
  EXPECT_THAT(error_after_edit(R"("start":4.32)", R"("start":1e99)"),
              HasSubstr("runs[0].start: the time is out of range"));
  EXPECT_THAT(error_after_edit(R"("packets":120)", R"("packets":-1)"),
              HasSubstr("inputs[0].packets: expected a whole"));
  EXPECT_THAT(error_after_edit("2024-05", "9999-05"), HasSubstr("inputs[0].started_at: expected a time like"));
}

TEST_F(ReadJson, when_its_verdict_contradicts_its_runs_then_it_is_refused) {
  EXPECT_THAT(error_after_edit("FAIL", "PASS"), HasSubstr("verdict: it is PASS, but the runs and inputs give FAIL"));
}

using Output = InFolder;

TEST_F(Output, when_the_file_exists_then_it_is_replaced_and_keeps_its_mode) {
  write_output(file, "an older and longer text");
  fs::permissions(file, fs::perms::owner_read | fs::perms::owner_write);
  write_output(file, "new");
  EXPECT_EQ(content(), "new");
  EXPECT_EQ(fs::status(file).permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_EQ(entries(), 1);
}

TEST_F(Output, when_the_path_is_a_link_then_its_target_is_written) {
  fs::create_symlink(file.filename(), folder / "latest");
  write_output(folder / "latest", "new");
  EXPECT_TRUE(fs::is_symlink(folder / "latest"));
  EXPECT_EQ(content(), "new");
}

TEST_F(Output, when_space_runs_out_then_the_old_file_stays_and_nothing_else) {
  write_output(file, "old");
  rlimit usual{};
  ASSERT_EQ(::getrlimit(RLIMIT_FSIZE, &usual), 0);
  const rlimit tight{100, usual.rlim_max};
  ASSERT_EQ(::setrlimit(RLIMIT_FSIZE, &tight), 0);
  const std::string error = error_of([&] { write_output(file, std::string(1000, 'x')); });
  ::setrlimit(RLIMIT_FSIZE, &usual);
  EXPECT_THAT(error, HasSubstr("report.json': File too large"));
  EXPECT_EQ(content(), "old");
  EXPECT_EQ(entries(), 1);
}

TEST_F(Output, when_a_large_report_comes_in_pieces_then_the_file_has_just_their_bytes) {
  std::string whole;
  write_output(file, [&](const TextSink& sink) {
    for (char letter = 'a'; letter <= 'g'; ++letter) {
      const std::string piece(1'000'003, letter);
      sink(piece);
      sink("");
      whole += piece;
    }
  });
  EXPECT_TRUE(content() == whole);
}

TEST_F(Output, when_the_path_is_a_fifo_then_it_is_written_directly) {
  ASSERT_EQ(::mkfifo(file.c_str(), 0600), 0);
  check_writable(file);  // Must not wait for a reader.
  const int reader = ::open(file.c_str(), O_RDONLY | O_NONBLOCK);
  write_output(file, "text");
  std::array<char, 8> buffer{};
  EXPECT_EQ(::read(reader, buffer.data(), buffer.size()), 4);
  ::close(reader);
  EXPECT_TRUE(fs::is_fifo(file));
}

TEST_F(Output, when_the_path_is_a_descriptor_of_a_log_then_it_is_added_to) {
  write_output(file, "log, ");
  const int log = ::open(file.c_str(), O_WRONLY | O_APPEND);
  write_output("/dev/fd/" + std::to_string(log), "report");
  ::close(log);
  EXPECT_EQ(content(), "log, report");
}

TEST_F(Output, when_standard_output_is_a_closed_pipe_then_it_throws_and_survives) {
  std::array<int, 2> ends{};
  ASSERT_EQ(::pipe(ends.data()), 0);
  std::fflush(stdout);
  const int usual = ::dup(STDOUT_FILENO);
  ::close(ends[0]);
  ::dup2(ends[1], STDOUT_FILENO);
  const std::string error = error_of([] { write_output("-", "text"); });
  ::dup2(usual, STDOUT_FILENO);
  ::close(usual);
  ::close(ends[1]);
  EXPECT_EQ(error, "cannot write to standard output: Broken pipe");
}

TEST_F(Output, when_a_path_is_checked_then_bad_ones_are_refused_and_nothing_is_left) {
  check_writable(file);
  check_writable("-");
  EXPECT_EQ(entries(), 0);
  EXPECT_THAT(error_of([&] { check_writable(folder / "no" / "a"); }), HasSubstr("no/a': its folder does not exist"));
  EXPECT_THAT(error_of([&] { check_writable(folder); }), HasSubstr("Is a directory"));
  EXPECT_THAT(error_of([&] { check_writable(""); }), HasSubstr("cannot write ''"));
  fs::create_symlink(file, file);
  EXPECT_THAT(error_of([&] { check_writable(file); }), HasSubstr("symbolic links"));
}

}  // namespace
}  // namespace sigverdict::samples
