#include "common/rpc/client_limiter.h"

#include <gtest/gtest.h>

#include "common/rpc/wire.h"
#include "ropewalk/v1/plan.pb.h"

namespace ropewalk {
namespace {

TEST(ClientLimiter, LetsEachClientHaveABurstAndThenItsRate) {
  ModelledClock clock;
  int refusals = 0;
  ClientLimiter client_limiter(clock, {.requests_per_second = 100},
                               [&](const char* /*limit*/) { ++refusals; });
  const auto let_through = [&](const std::string& client) {
    int count = 0;
    while (count < 1000 && client_limiter.ChargeRequest(client).ok()) ++count;
    return count;
  };
  EXPECT_EQ(let_through("a"), 200);
  EXPECT_EQ(let_through("b"), 200);
  EXPECT_DOUBLE_EQ(RefusalOf(client_limiter.ChargeRequest("a")).earliest_start_seconds(), 0.01);
  clock.Advance(absl::Seconds(1));
  EXPECT_EQ(let_through("a"), 100);
  clock.Advance(absl::Hours(1));
  EXPECT_EQ(let_through("a"), 200);
  EXPECT_EQ(refusals, 5);
}

}  // namespace
}  // namespace ropewalk
