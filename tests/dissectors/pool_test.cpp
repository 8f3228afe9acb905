#include <fcntl.h>
#include <gmock/gmock.h>
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <fstream>

#include "analyzer/pipeline/message_reader.h"
#include "dissectors/wireshark/library.h"
#include "model/error.h"
#include "tests/support/traces.h"

namespace sigverdict::test {
namespace {

using testing::HasSubstr;

// Echoes its input with the worker's process id, crashes on "crash", hangs on "hang" and grows on "keep".
Dissections moody(const Pdu& pdu) {
  static std::deque<Bytes> kept;
  if (as_text(pdu.bytes) == "keep") kept.emplace_back(32 << 10, 1);
  if (as_text(pdu.bytes) == "crash") raise(SIGKILL);
  while (as_text(pdu.bytes) == "hang") sleep(1);
  return {.inner = {{pdu, {}}, {{.bytes = to_bytes(as_bytes(std::to_string(getpid())))}, {}}}};
}

std::deque<DissectorPool::Job> dissect_all(DissectorPool& pool, const std::vector<std::string>& texts) {
  std::deque<DissectorPool::Job> jobs;
  for (const std::string& text : texts)
    pool.submit(jobs.emplace_back(DissectorPool::Job{{.bytes = to_bytes(as_bytes(text))}}));
  for (const DissectorPool::Job& job : jobs) pool.wait(job);
  return jobs;
}

TEST(DissectorPool, when_a_worker_crashes_or_hangs_then_only_that_pdu_is_lost) {
  std::vector<std::string> texts;
  for (int i = 0; i < 3000; ++i)
    texts.push_back(i == 700 ? "hang" : i % 1000 < 2 || i == 2999 ? "crash" : std::to_string(i));
  DissectorPool pool(moody, {.workers = 2, .hang_limit = std::chrono::milliseconds(500)});
  for (const DissectorPool::Job& job : dissect_all(pool, texts)) {
    const bool is_bad = as_text(job.pdu.bytes) == "crash" || as_text(job.pdu.bytes) == "hang";
    ASSERT_EQ(job.result.outer.crashed, is_bad) << as_text(job.pdu.bytes);
    ASSERT_TRUE(is_bad || job.result.inner.at(0).first == job.pdu);
  }
  EXPECT_TRUE(pool.dissect({.bytes = to_bytes(as_bytes("crash"))}).outer.crashed);
  EXPECT_EQ(pool.dissect({.bytes = {1}}).inner.size(), 2U);
}

TEST(DissectorPool, when_the_first_worker_falls_behind_then_others_help_and_the_order_is_kept) {
  // The first worker is held up at once, and gets nothing done while the rest is handed out.
  std::vector<std::string> texts{"hang"};
  while (texts.size() < 4000) texts.push_back(std::to_string(texts.size()));
  DissectorPool pool(moody, {.workers = 3, .hang_limit = std::chrono::milliseconds(500)});
  std::set<Bytes> processes;
  for (const DissectorPool::Job& job : dissect_all(pool, texts)) {
    if (job.result.outer.crashed) continue;
    ASSERT_EQ(job.result.inner.at(0).first, job.pdu);
    processes.insert(job.result.inner.at(1).first.bytes);
  }
  EXPECT_GE(processes.size(), 2U);
}

TEST(DissectorPool, when_a_job_is_asked_after_then_it_gets_done_without_a_wait) {
  DissectorPool pool(moody, {});
  std::deque<DissectorPool::Job> jobs(1000, {{.bytes = {1}}});
  for (DissectorPool::Job& job : jobs) pool.submit(job);
  for (int tries = 0; tries < 6000 && !pool.is_done(jobs.front()); ++tries) usleep(10'000);
  EXPECT_EQ(jobs.front().result.inner.size(), 2U);
}

TEST(DissectorPool, when_no_worker_lives_to_dissect_then_it_is_an_error_and_no_endless_loop) {
  static bool ends_at_birth = false;
  pthread_atfork(nullptr, nullptr, [] { ends_at_birth ? _exit(1) : void(); });
  ends_at_birth = true;
  EXPECT_THROW(DissectorPool(moody, {}).dissect({.bytes = {1}}), UserError);
  ends_at_birth = false;
}

TEST(DissectorPool, when_a_worker_keeps_memory_then_it_is_replaced_and_otherwise_not) {
  const auto processes_for = [](const std::string& text) {
    DissectorPool pool(moody, {.growth_limit = 32 << 20});
    std::set<Bytes> processes;
    for (const DissectorPool::Job& job : dissect_all(pool, std::vector<std::string>(7000, text)))
      processes.insert(job.result.inner.at(1).first.bytes);
    return processes.size();
  };
  EXPECT_GE(processes_for("keep"), 3U);
  EXPECT_EQ(processes_for("x"), 1U);
}

// What a dissector that was taken over might try, on a file and a process of the test's own.
Dissections trespass(const Pdu& pdu) {
  const std::string path(as_text(pdu.bytes));
  std::string outcomes;
  const auto tell = [&](long result) { outcomes += result < 0 && errno == EPERM ? "refused " : "allowed "; };
  tell(open(path.c_str(), O_RDONLY));
  tell(unlink(path.c_str()));
  tell(socket(AF_INET, SOCK_DGRAM, 0));
  tell(socket(AF_UNIX, SOCK_STREAM, 0));
  tell(execl(path.c_str(), "x", nullptr));
  tell(kill(getpid(), 0));
  outcomes += std::to_string(getpid());
  return {.inner = {{{.bytes = to_bytes(as_bytes(outcomes))}, {}}}};
}

TEST(DissectorPool, when_a_worker_has_started_then_it_can_open_nothing_and_has_no_privileges) {
  const std::string path = testing::TempDir() + "worker-" + std::to_string(getpid());
  std::ofstream(path) << "anyone may read this";
  DissectorPool pool(trespass, {});
  const std::string told(as_text(pool.dissect({.bytes = to_bytes(as_bytes(path))}).inner.at(0).first.bytes));
  EXPECT_EQ(unlink(path.c_str()), 0);
  EXPECT_THAT(told, testing::StartsWith("refused refused refused refused refused refused "));

  std::ostringstream status;
  status << std::ifstream("/proc/" + told.substr(told.rfind(' ') + 1) + "/status").rdbuf();
  for (const char* line : {"CapPrm:\t0000000000000000", "CapEff:\t0000000000000000", "NoNewPrivs:\t1"})
    EXPECT_THAT(status.str(), HasSubstr(line));
  EXPECT_THAT(status.str(), testing::Not(HasSubstr("Uid:\t0\t")));
}

TEST(DissectorPool, when_it_serves_a_batch_job_then_workers_have_a_lower_priority) {
  constexpr int nicest = 19;
  const auto niceness_under = [](int policy) {
    const sched_param no_priority{};
    EXPECT_EQ(sched_setscheduler(0, policy, &no_priority), 0);
    DissectorPool pool(moody, {});
    const std::string pid(as_text(pool.dissect({}).inner.at(1).first.bytes));
    return getpriority(PRIO_PROCESS, static_cast<id_t>(std::stoi(pid)));
  };
  const int own = getpriority(PRIO_PROCESS, 0);
  EXPECT_EQ(niceness_under(SCHED_BATCH), std::min(own + 5, nicest));
  EXPECT_EQ(niceness_under(SCHED_OTHER), own);
}

TEST(DissectorPool, when_the_dissector_crashes_on_a_frame_then_its_run_is_inconc_and_the_others_are_judged) {
  start_wireshark();
  // It crashes on the first message that carries a REGISTRATION COMPLETE.
  static Bytes fatal;
  const std::vector<StoredPacket> packets = read_packets({"many-ues-n2.pcap"});
  const TraceCase trace{.arguments = {"--test", "24.501/registration"}};
  const std::vector<RunResult> sound = judge_packets(trace, packets);
  const auto passed = std::ranges::find(sound, Verdict::pass, &RunResult::verdict);
  const std::uint32_t frame = passed->messages.back().frames.front().number;
  fatal = packets.at(frame - 1).data;
  DissectorPool pool(
      [](const Pdu& pdu) {
        if (as_text(fatal).find(as_text(pdu.bytes)) != std::string_view::npos) raise(SIGKILL);
        return dissect_here(pdu);
      },
      {});

  RunList list;
  Judge judge(trace.judge_options(), list);
  MessageReader reader(pool, {}, judge);
  for (StoredPacket stored : packets) {
    stored.packet.data = stored.data;
    reader.add(stored.packet);
  }
  reader.flush(std::chrono::minutes(1));
  judge.finish("the capture ends");

  ASSERT_EQ(list.runs.size(), sound.size());
  EXPECT_EQ(std::ranges::find(list.runs, passed->first_frame, &RunResult::first_frame)->verdict, Verdict::inconc);
  EXPECT_EQ(std::ranges::count(list.runs, Verdict::fail, &RunResult::verdict),
            std::ranges::count(sound, Verdict::fail, &RunResult::verdict));
  EXPECT_GT(std::ranges::count(list.runs, Verdict::pass, &RunResult::verdict), 0);
  EXPECT_THAT(reader.tallies().warnings(),
              testing::Contains(HasSubstr("crashed or hung on frame " + std::to_string(frame))));
}

TEST(MessageReader, when_workers_are_few_or_many_then_what_was_skipped_is_listed_in_the_order_of_the_capture) {
  start_wireshark();
  for (const unsigned workers : {1U, 3U}) {
    DissectorPool pool(dissect_here, {.workers = workers});
    RunList list;
    Judge judge({}, list);
    MessageReader reader(pool, {.links = {{LinkType::first_user, "ngap"}}}, judge);
    const Bytes junk{0xff};
    for (std::uint32_t number = 1; number <= 2500; ++number) {
      Packet packet;
      packet.frame.number = number;
      packet.link = number == 2500 ? LinkType::unknown : LinkType::first_user;
      packet.data = junk;
      reader.add(packet);
    }
    reader.finish();
    EXPECT_THAT(reader.tallies().of(0).skipped, testing::ElementsAre(testing::Field(&Tally::first_frame, 1U),
                                                                     testing::Field(&Tally::first_frame, 2500U)))
        << workers;
  }
}

}  // namespace
}  // namespace sigverdict::test
