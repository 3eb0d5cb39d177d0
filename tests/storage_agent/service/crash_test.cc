// Puts and deletes on three disks at 2+1, with the power cut at each write in turn.

#include <array>
#include <map>

#include "client/transfer/parity.h"
#include "tests/common/seeds.h"
#include "tests/storage_agent/service/agent_fixture.h"

namespace ropewalk {
namespace {

enum class Mishap {
  kTorn,         // Only the front of the last write reaches the platter.
  kReordered,    // Any of the sectors that were not flushed do.
  kMisdirected,  // The write lands on an earlier one and is reported done. The cut comes at the
                 // end.
};

class CrashRun {
 public:
  CrashRun(Mishap mishap, int crash_point, Dice& dice)
      : mishap_(mishap), writes_left_(crash_point), dice_(dice) {
    for (size_t i = 0; i < disks_.size(); ++i)
      disks_[i].device->meddle = [this, i](DeviceOp& op) { return Meddle(i, op); };
  }

  // False if the script ended before the crash point.
  bool Play() {
    const bool played =
        Put(1, 150'000) && Put(2, 1) && Delete(1) && Put(3, 40'000) && Delete(2) && Put(4, 9000);
    EXPECT_TRUE(played || cut_);
    for (ModelledAgent& disk : disks_) {
      disk.disk.device.CutPower([&] { return mishap_ == Mishap::kTorn || dice_.OneIn(2); });
      disk.Restart();
    }
    return writes_left_ < 0;
  }

  void ExpectAcknowledgedObjectsWhole() {
    for (const auto& [id, bytes] : stored_) {
      const ObjectLayout layout = LayoutOf(id, bytes.size());
      for (uint64_t stripe = 0; stripe < layout.stripe_count(); ++stripe)
        ExpectStripe(layout, stripe, bytes);
      for (ModelledAgent& disk : disks_)
        EXPECT_TRUE(disk.agent->contents().labels.contains(layout.id));
    }
    for (const uint64_t id : deleted_) {
      for (ModelledAgent& disk : disks_)
        EXPECT_THAT(Must(disk.agent->BeginMending(ObjectId{id})).blocks(), testing::IsEmpty());
    }
  }

  void ExpectNoSpaceLeaked() {
    for (ModelledAgent& disk : disks_) {
      for (uint64_t id = 1; id <= 4; ++id) ASSERT_TRUE(disk.Delete(ObjectId{id}));
      EXPECT_EQ(disk.Report().free_bytes(), disk.Report().capacity_bytes());
      EXPECT_THAT(disk.agent->contents().labels, testing::IsEmpty());
    }
  }

 private:
  static ObjectLayout LayoutOf(uint64_t id, uint64_t size) {
    return {ObjectId{id}, size, kPieceBytes + kSectorBytes, std::vector<DiskId>(3), {2, 1}};
  }

  MeddlingDevice::Fate Meddle(size_t disk, DeviceOp& op) {
    if (cut_) return MeddlingDevice::Fate::kHeld;
    if (op.kind != DeviceOp::Kind::kWrite) return MeddlingDevice::Fate::kDone;
    std::vector<uint64_t>& offsets = written_[disk];
    if (writes_left_-- == 0) {
      cut_ = mishap_ != Mishap::kMisdirected;
      if (!cut_)
        op.offset =
            offsets.empty() ? op.offset + kSectorBytes : offsets[dice_.Below(offsets.size())];
      const iovec last = op.buffers.back();
      if (mishap_ == Mishap::kTorn)
        std::fill_n(static_cast<char*>(last.iov_base) + 24, last.iov_len - 24, '?');
    }
    offsets.push_back(op.offset);
    return MeddlingDevice::Fate::kDone;
  }

  bool Put(uint64_t id, uint64_t size) {
    const ObjectLayout layout = LayoutOf(id, size);
    const std::string bytes = Dice(id).Bytes(size);
    bool done = true;
    for (uint64_t stripe = 0; stripe < layout.stripe_count(); ++stripe) {
      const auto blocks =
          EncodeStripe(layout.redundancy,
                       absl::Cord(bytes.substr(layout.StripeStart(stripe), layout.stripe_bytes())));
      for (uint32_t member = 0; member < blocks.size(); ++member) {
        const uint64_t block = layout.BlockOf(stripe, member);
        done = done &&
               disks_[layout.DiskIndexOf(block)].Write({layout.id, block}, blocks[member]).ok();
      }
    }
    for (ModelledAgent& disk : disks_)
      done = done && disk.Sync(layout.id, layout.stripe_count()).ok();
    for (ModelledAgent& disk : disks_) done = done && disk.Label(layout.id, "label", id).ok();
    if (done) stored_[id] = bytes;
    return done;
  }

  bool Delete(uint64_t id) {
    stored_.erase(id);
    const bool done =
        std::ranges::all_of(disks_, [&](ModelledAgent& disk) { return disk.Delete(ObjectId{id}); });
    if (done) deleted_.push_back(id);
    return done;
  }

  void ExpectStripe(const ObjectLayout& layout, uint64_t stripe, const std::string& bytes) {
    const uint64_t length = layout.StripeLength(stripe);
    std::vector<std::optional<absl::Cord>> parts(3);
    int losses = 0;
    for (uint32_t member = 0; member < parts.size(); ++member) {
      const uint64_t block = layout.BlockOf(stripe, member);
      const auto read =
          disks_[layout.DiskIndexOf(block)].Read({layout.id, block}, layout.BlockLengthFor(length));
      if (read.ok()) parts[member] = *read;
      losses += read.ok() ? 0 : 1;
    }
    ASSERT_LE(losses, mishap_ == Mishap::kMisdirected ? 1 : 0);
    EXPECT_TRUE(DecodeRange(layout, layout.StripeStart(stripe), length, parts) ==
                bytes.substr(layout.StripeStart(stripe), length));
  }

  const Mishap mishap_;
  int writes_left_;
  Dice& dice_;
  bool cut_ = false;
  std::array<ModelledAgent, 3> disks_;
  std::array<std::vector<uint64_t>, 3> written_;
  std::map<uint64_t, std::string> stored_;
  std::vector<uint64_t> deleted_;
};

void StepThroughEveryWrite(Mishap mishap) {
  ForSeeds(1, [&](Dice& dice) {
    int crash_point = 0;
    for (bool reached = true; reached && !testing::Test::HasFailure(); ++crash_point) {
      SCOPED_TRACE("at write " + std::to_string(crash_point));
      CrashRun run(mishap, crash_point, dice);
      reached = run.Play();
      run.ExpectAcknowledgedObjectsWhole();
      run.ExpectNoSpaceLeaked();
    }
    EXPECT_GT(crash_point, 70);
  });
}

TEST(CrashPoint, TornWriteLosesNothingAcknowledged) { StepThroughEveryWrite(Mishap::kTorn); }
TEST(CrashPoint, ReorderedWritesLoseNothingAcknowledged) {
  StepThroughEveryWrite(Mishap::kReordered);
}
TEST(CrashPoint, MisdirectedWriteCostsAtMostOneMember) {
  StepThroughEveryWrite(Mishap::kMisdirected);
}

}  // namespace
}  // namespace ropewalk
