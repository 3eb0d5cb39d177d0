#include "server/daemon/processor_watch.h"

#include <ctime>
#include <utility>

namespace ropewalk {
namespace {

absl::Duration ThreadProcessorTime() {
  timespec time = {};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return absl::DurationFromTimespec(time);
}

}  // namespace

Task<> WatchProcessor(Loop& loop, ProcessorBudget& budget, Metrics& metrics) {
  prometheus::Gauge& reserved = metrics.processor_reserved.Add({});
  prometheus::Counter& lag = metrics.loop_lag.Add({});
  absl::Time looked_at = loop.Now();
  absl::Duration worked_before = ThreadProcessorTime();
  for (;;) {
    co_await Sleep(ProcessorBudget::kPeriod);
    const absl::Time now = loop.Now();
    const absl::Duration elapsed = now - std::exchange(looked_at, now);
    const absl::Duration worked = ThreadProcessorTime();
    budget.Observe(elapsed, worked - std::exchange(worked_before, worked));
    reserved.Set(budget.reserved());
    lag.Increment(absl::ToDoubleSeconds(elapsed - ProcessorBudget::kPeriod));
  }
}

}  // namespace ropewalk
