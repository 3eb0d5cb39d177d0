#include "client/transfer/improvising.h"

#include <gtest/gtest.h>

#include "tests/common/seeds.h"

namespace ropewalk {
namespace {

TEST(Improvising, CoversWhatIsNotHeldOnceAndInOrderWithinStripesAndTheBuffer) {
  ForSeeds(200, [](Dice& dice) {
    const ObjectLayout layout{
        .size_bytes = kGiB, .disks = {DiskId{1}, DiskId{2}, DiskId{3}}, .redundancy = {2, 1}};
    const uint64_t first = dice.Below(100 * kMiB);
    uint64_t end = first;
    wire::ReplanRequest request;
    for (int second = 0; second < 20; ++second) {
      wire::Span& span = *request.mutable_demand()->add_spans();
      span.set_offset(end);
      span.set_length(1 + dice.Below(4 * kMiB));
      span.set_from_seconds(second);
      span.set_to_seconds(second + 1);
      end += span.length();
    }
    request.mutable_demand()->set_held_bytes(dice.Below(end - first));
    const v1::TransferPlan plan = ImprovisePlan(request, {layout}, RequestClass::kRdl, 6 * kMiB);

    uint64_t next = first + request.demand().held_bytes();
    double deadline = 0;
    for (const v1::Strand& strand : plan.braids(0).ropes(0).strands()) {
      ASSERT_EQ(strand.offset(), next);
      EXPECT_LE(strand.length(), 3 * kMiB);
      EXPECT_EQ(layout.StripeAt(next), layout.StripeAt(next + strand.length() - 1));
      EXPECT_GE(strand.deadline_seconds(), deadline);
      deadline = strand.deadline_seconds();
      if (strand.sequence() % 3 == 2) next += strand.length();
    }
    EXPECT_EQ(next, end);
  });
}

}  // namespace
}  // namespace ropewalk
