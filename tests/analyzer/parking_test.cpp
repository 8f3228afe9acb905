// Setting runs aside must change no result.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <random>

#include "tests/support/script.h"

namespace sigverdict::test {
namespace {

std::string whole_outcome(const RunList& list) {
  std::string text = outline(list.runs);
  for (const RunResult& run : list.runs) {
    text += fmt::format("\n{} {} {}", run.test, run.start.count(), run.end.count());
    for (const MessageRecord& message : run.messages) text += fmt::format(" {}", message.time.count());
  }
  for (const Finding& finding : list.findings) text += '\n' + finding.text;
  return text;
}

std::string random_sip(std::mt19937& random) {
  const auto one_of = [&](std::initializer_list<const char*> words) { return words.begin()[random() % words.size()]; };
  std::string script;
  for (int line = 0, time = 0; line < 120; ++line) {
    time += static_cast<int>(random() % 4);
    const char* method = one_of({"INVITE", "INVITE", "INVITE", "BYE", "REGISTER", "ACK", "CANCEL"});
    const char* status = one_of({"", "", "", "100", "180", "200", "200", "302", "401", "486"});
    const bool is_request = *status == '\0';
    script += fmt::format("{} {} sip.{} {}={} cseq.method={} cseq.number={} via.branch=b from.tag=f", time,
                          is_request == (random() % 8 != 0) ? "-->" : "<--", is_request ? method : status,
                          is_request ? "method" : "status", is_request ? method : status, method, 1 + random() % 2);
    if (random() % 20 != 0) script += fmt::format(" call_id={}{}", one_of({"c", "c", "C"}), random() % 5);
    script += fmt::format(" {}.bare={} to.bare={}", is_request ? "uri" : "contact",
                          one_of({"sip:a@x", "sip:a@X", "sip:b@x"}), one_of({"sip:a@x", "sip:b@x"}));
    script += random() % 6 == 0 ? " ue.rat=nr\n" : "\n";
    if (random() % 40 == 0) script += fmt::format("{} {}\n", time, one_of({"gap", "<-- unreadable sip"}));
  }
  return script + "9000 end\n";
}

TEST(Parking, when_calls_cross_at_random_then_it_changes_no_result) {
  std::mt19937 random(1);
  std::size_t runs = 0;
  for (int round = 0; round < 150; ++round) {
    const std::string script = random_sip(random);
    const RunList plain = judge_with(shipped_rules(), script, {.most_unparked_runs = SIZE_MAX});
    ASSERT_EQ(whole_outcome(judge_with(shipped_rules(), script, {.most_unparked_runs = 0})), whole_outcome(plain))
        << script;
    runs += plain.runs.size();
  }
  EXPECT_GT(runs, 1000U);
}

TEST(Parking, when_one_ue_has_thousands_of_calls_then_each_gets_its_own_answer) {
  constexpr int calls = 6000;
  std::string script;
  for (int call = 0; call < calls; ++call)
    script += fmt::format("1 --> sip.INVITE method=INVITE cseq.method=INVITE cseq.number=1 call_id=c{}\n", call);
  script += "2 <-- sip.486 status=486 cseq.method=INVITE cseq.number=1 call_id=c5500\n";
  const std::vector<RunResult> runs = judge_with(shipped_rules(), script).runs;
  EXPECT_EQ(std::ranges::count(runs, Verdict::fail, &RunResult::verdict), 1);
  EXPECT_EQ(std::ranges::count(runs, Verdict::inconc, &RunResult::verdict), calls - 1);
}

}  // namespace
}  // namespace sigverdict::test
