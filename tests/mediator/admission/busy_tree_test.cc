#include "mediator/admission/busy_tree.h"

#include <algorithm>
#include <array>

#include "tests/common/seeds.h"

namespace ropewalk {
namespace {

constexpr int64_t kTicks = 120;

Stretch Ticks(int64_t start, int64_t end) {
  return {absl::FromUnixSeconds(start), absl::FromUnixSeconds(end)};
}

// The specification: a flag for every tick.
struct BruteForce {
  std::optional<Stretch> FirstFit(int64_t start, int64_t end, int64_t length) const {
    for (int64_t at = start; at + length <= end; ++at) {
      if (std::count(&busy[at], &busy[at + length], true) == 0) return Ticks(at, at + length);
    }
    return std::nullopt;
  }

  BusyTree::Stretches LastFitInParts(int64_t start, int64_t end, int64_t length) const {
    BusyTree::Stretches parts;
    for (int64_t at = end; at-- > start;) {
      if (busy[at]) continue;
      const Stretch tick = Ticks(at, at + 1);
      if (parts.empty() || parts.back().start != tick.end) parts.push_back(tick);
      parts.back().start = tick.start;
      if (--length == 0) return parts;
    }
    return {};
  }

  void Set(Stretch stretch, bool value) {
    std::fill(&busy[absl::ToUnixSeconds(stretch.start)], &busy[absl::ToUnixSeconds(stretch.end)],
              value);
  }

  size_t Runs() const {
    size_t runs = 0;
    for (int64_t at = 0; at < kTicks; ++at) runs += busy[at] && !busy[at + 1] ? 1 : 0;
    return runs;
  }

  std::array<bool, kTicks + 1> busy{};
};

TEST(BusyTree, AgreesWithBruteForceThroughReleasesAndPruning) {
  ForSeeds(200, [](Dice& dice) {
    BusyTree tree;
    BruteForce model;
    for (int step = 0; step < 200; ++step) {
      const int64_t start = dice.Between(0, kTicks);
      const int64_t end = dice.Between(start, kTicks);
      const int64_t length = dice.Between(1, 6);
      const auto first = tree.FirstFit(Ticks(start, end), absl::Seconds(length));
      auto parts = tree.LastFitInParts(Ticks(start, end), absl::Seconds(length));
      ASSERT_TRUE(first == model.FirstFit(start, end, length));
      ASSERT_TRUE(parts == model.LastFitInParts(start, end, length));

      if (dice.OneIn(40)) {
        tree.Prune(absl::FromUnixSeconds(start));
        model.Set(Ticks(0, start), false);
      } else if (dice.OneIn(3)) {
        const Stretch freed = Ticks(start, std::min(end, start + 2 * length));
        tree.Release(freed);
        model.Set(freed, false);
      } else {
        if (first && dice.OneIn(2)) parts = {*first};
        for (const Stretch& part : parts) {
          tree.Reserve(part);
          model.Set(part, true);
        }
      }
      ASSERT_EQ(tree.size(), model.Runs());
    }
  });
}

// The three places where the paper's Procedure B, as printed, departs from its Algorithm A.
TEST(BusyTree, SeesAStretchThatCoversTheStartOfTheWindow) {
  BusyTree tree;
  tree.Reserve(Ticks(0, 10));
  EXPECT_EQ(tree.FirstFit(Ticks(5, 20), absl::Seconds(2)), Ticks(10, 12));
}

TEST(BusyTree, NeverRunsPastTheEndOfTheWindow) {
  BusyTree tree;
  tree.Reserve(Ticks(50, 60));
  EXPECT_EQ(tree.FirstFit(Ticks(5, 8), absl::Seconds(4)), std::nullopt);
}

TEST(BusyTree, UsesTheTimeAfterTheLastStretch) {
  BusyTree tree;
  tree.Reserve(Ticks(1, 10));
  EXPECT_EQ(tree.FirstFit({absl::UnixEpoch(), absl::InfiniteFuture()}, absl::Seconds(2)),
            Ticks(10, 12));
}

}  // namespace
}  // namespace ropewalk
