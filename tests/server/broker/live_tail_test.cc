#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "server/broker/playback/live_tail_source.h"
#include "tests/server/broker/fake_broker.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

// A title whose first ten bytes are on the disks, and whose next ten are in its tail.
class LiveTailSourceTest : public testing::Test {
 protected:
  LiveTailSourceTest() { title_->AddToTail(10, absl::Cord("KLMNOPQRST")); }

  static wire::Demand DemandOf(std::initializer_list<std::pair<uint64_t, uint64_t>> spans) {
    wire::Demand demand;
    for (const auto& [offset, length] : spans) {
      wire::Span& span = *demand.add_spans();
      span.set_offset(offset);
      span.set_length(length);
      span.set_to_seconds(3);
    }
    return demand;
  }
  std::string TakeAll() {
    std::string all;
    for (absl::Cord bytes; !(bytes = source_.Take(3)).empty();) all += std::string(bytes);
    return all;
  }

  ModelledClock clock_;
  std::shared_ptr<LiveTitle> title_ = std::make_shared<LiveTitle>(MediaIndex::Begin(), ByteRate());
  std::shared_ptr<FakeRead> disks_ =
      std::make_shared<FakeRead>(clock_, JobId{1}, "abcdefghijklmnopqrst", wire::OpenReadRequest(),
                                 std::make_shared<Signal>());
  LiveTailSource source_{title_, disks_, {}};
};

TEST_F(LiveTailSourceTest, ASpanAcrossTheTailsStartIsSplitAndKeepsItsTime) {
  source_.Seek(DemandOf({{6, 8}}), std::nullopt);
  EXPECT_EQ(TakeAll(), "ghijKLMN");
  ASSERT_EQ(disks_->spans.size(), 1);
  EXPECT_EQ(disks_->spans[0].length(), 4);
  EXPECT_EQ(disks_->spans[0].to_seconds(), 3);
}

TEST_F(LiveTailSourceTest, BytesComeInTheDemandsOrderWhereverTheyLie) {
  source_.Seek(DemandOf({{0, 2}, {18, 2}, {4, 2}, {8, 1}, {10, 1}}), std::nullopt);
  EXPECT_EQ(TakeAll(), "abSTefiK");
}

TEST_F(LiveTailSourceTest, TheTailDoesNotOvertakeSlowDisks) {
  disks_->SetSupply(FakeRead::Supply::kStalled);
  source_.Seek(DemandOf({{8, 4}}), std::nullopt);
  EXPECT_EQ(TakeAll(), "");
  disks_->SetSupply(FakeRead::Supply::kFlowing);
  EXPECT_EQ(TakeAll(), "ijKL");
}

TEST_F(LiveTailSourceTest, AnExtensionWithinTheTailDoesNotMakeTheDisksPlanAgain) {
  source_.Extend(DemandOf({{12, 2}}), clock_.Now());
  EXPECT_EQ(TakeAll(), "MN");
  EXPECT_EQ(disks_->extensions, 0);
}

TEST_F(LiveTailSourceTest, DemandedBytesOutliveTheTail) {
  source_.Seek(DemandOf({{10, 3}}), std::nullopt);
  title_->AddToTail(500, absl::Cord("z"));
  EXPECT_EQ(TakeAll(), "KLM");
}

TEST_F(LiveTailSourceTest, ASeekDropsWhatWasNotTaken) {
  source_.Seek(DemandOf({{8, 6}}), std::nullopt);
  source_.Take(1);
  source_.Seek(DemandOf({{19, 1}}), std::nullopt);
  EXPECT_EQ(TakeAll(), "T");
}

TEST(LiveTitleTest, TheTailIsBoundedButKeepsAllThatIsNotDurable) {
  LiveTitle title(MediaIndex::Begin(), ByteRate::BitsPerSecond(1000));
  title.AddToTail(0, absl::Cord(std::string(5 * kMiB, 'x')));
  EXPECT_EQ(title.tail_begin(), 0);
  title.SetDurable(kMiB);
  title.AddToTail(5 * kMiB, absl::Cord());
  EXPECT_EQ(title.tail_begin(), kMiB);
  title.SetDurable(5 * kMiB);
  title.AddToTail(5 * kMiB, absl::Cord());
  EXPECT_EQ(title.tail_begin(), 3 * kMiB);
  EXPECT_EQ(title.tail_end(), 5 * kMiB);
}

}  // namespace
}  // namespace ropewalk
