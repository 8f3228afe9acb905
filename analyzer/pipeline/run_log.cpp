#include "analyzer/pipeline/run_log.h"

#include <algorithm>
#include <tuple>

#include "model/prefetch.h"

namespace sigverdict {
namespace {

// Runs are large, so each is moved once, along the cycles of the permutation.
void sort_by_start(std::vector<RunResult>& runs) {
  std::vector<std::tuple<Time, std::uint32_t, std::size_t>> order;
  order.reserve(runs.size());
  for (const RunResult& run : runs) order.emplace_back(run.start, run.first_frame.number, order.size());
  std::ranges::sort(order);
  for (std::size_t first = 0; first < runs.size(); ++first) {
    if (std::get<2>(order[first]) == first) continue;
    RunResult held = std::move(runs[first]);
    std::size_t place = first;
    for (std::size_t from = 0; (from = std::exchange(std::get<2>(order[place]), place)) != first; place = from)
      runs[place] = std::move(runs[from]);
    runs[place] = std::move(held);
  }
}

}  // namespace

void RunLog::add(FinishedRun run) {
  // Room that is never written costs nothing, but each doubling would leave a copy behind.
  constexpr std::size_t many = 1024;
  if (results_.size() == many) results_.reserve(many * 256);
  results_.push_back(std::move(run.result));
  ues_.push_back(std::move(run.ue));
}

bool RunLog::revise(Verdict before, const RunResult& run, const std::shared_ptr<const UeView>& ue) {
  for (std::size_t i = results_.size(); i-- > 0;) {
    if (ues_[i] != ue || !is_earlier_form(results_[i], before, run)) continue;
    results_[i] = run;
    return true;
  }
  return false;
}

std::vector<RunResult> RunLog::take(std::string_view ue) {
  constexpr std::size_t ahead = 8;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < results_.size(); ++i) {
    if (i + ahead < results_.size()) prefetch_items(results_[i + ahead].ue.identifiers);
    // Most runs stay as they are, and where they are.
    if (ue.empty() && !imsi_of(results_[i].ue).empty()) {
      ++kept;
      continue;
    }
    FinishedRun run{std::move(results_[i]), std::move(ues_[i])};
    if (!run.is_of(ue)) continue;
    run.update_identity();
    results_[kept++] = std::move(run.result);
  }
  results_.resize(kept);
  ues_.clear();
  sort_by_start(results_);
  return std::exchange(results_, {});
}

}  // namespace sigverdict
