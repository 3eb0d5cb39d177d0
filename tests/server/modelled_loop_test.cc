#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/modelled_tasks.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

Task<absl::Time> WaitOn(const Clock& clock, Signal& signal, absl::Time until) {
  co_await signal.Wait(until);
  co_return clock.Now();
}

TEST(ModelledLoopTest, TimersFireInOrderAtTheirOwnTimes) {
  ModelledLoop loop;
  Signal signal;
  const absl::Time start = loop.Now();
  Started late(loop, WaitOn(loop, signal, start + absl::Minutes(30)));
  Started early(loop, WaitOn(loop, signal, start + absl::Seconds(1)));
  EXPECT_EQ(late.Get(), start + absl::Minutes(30));
  EXPECT_EQ(early.Get(), start + absl::Seconds(1));
}

TEST(ModelledLoopTest, ANotifiedTaskGoesOnWithNoTimePassing) {
  ModelledLoop loop;
  Signal signal;
  Started waiting(loop, WaitOn(loop, signal, absl::InfiniteFuture()));
  loop.RunFor(absl::Hours(24));
  EXPECT_FALSE(waiting.done());
  signal.Notify();
  EXPECT_EQ(waiting.Get(), absl::UnixEpoch() + absl::Hours(24));
}

}  // namespace
}  // namespace ropewalk
