#include "storage_agent/device/measure.h"

#include <gmock/gmock.h>

#include <list>
#include <unordered_map>

#include "storage_agent/store/profile_correction.h"
#include "tests/storage_agent/store/store_fixture.h"

namespace ropewalk {
namespace {

constexpr uint64_t kLargeDiskBytes = 4 * kGiB;

DiskProfile PlatterProfile(uint64_t bytes) {
  return {bytes, {ByteRate::BytesPerSecond(100e6)}, {{0, absl::Milliseconds(10)}}, 1.5};
}

// A sparse file on a drive that caches what was last read or written. It keeps no data. Reads of
// holes and of cached bytes take almost no time, and do not move the head.
class CachingDrive final : public Device {
 public:
  CachingDrive(uint64_t bytes, uint64_t cache_bytes)
      : has_data(bytes / kSectorBytes), cost_(PlatterProfile(bytes)), cache_bytes_(cache_bytes) {}

  uint64_t size_bytes() const override { return cost_.profile().capacity_bytes; }
  void Wake() override {}
  std::vector<DeviceResult> Wait(absl::Time /*until*/) override { return std::exchange(done_, {}); }

  void Submit(DeviceOp op) override {
    done_.push_back({op.tag});
    if (op.kind == DeviceOp::Kind::kFlush) return;
    const bool write = op.kind == DeviceOp::Kind::kWrite;
    const uint64_t length = op.buffers.front().iov_len;
    if (write) {
      writes.push_back({op.offset, length});
      SetHasData(writes.back());
    }
    bool needs_platter = write;
    for (uint64_t at = op.offset; at < op.offset + length; at += kLineBytes) {
      if (has_data[at / kSectorBytes]) needs_platter |= !Touch(at / kLineBytes);
    }
    clock.AdvanceTo(clock.Now() + (needs_platter
                                       ? cost_.ServiceTime(head_, op.offset, length, write)
                                       : absl::Microseconds(50)));
    if (needs_platter) head_ = op.offset + length;
  }

  void SetHasData(Extent extent) {
    std::fill_n(has_data.begin() + static_cast<ptrdiff_t>(extent.offset / kSectorBytes),
                extent.bytes / kSectorBytes, true);
  }

  ModelledClock clock;
  std::vector<bool> has_data;  // By sector.
  std::vector<Extent> writes;

 private:
  static constexpr uint64_t kLineBytes = 32 * kKiB;

  // Makes `line` the newest in the cache, and returns whether it was there.
  bool Touch(uint64_t line) {
    const auto [entry, fresh] = cached_.try_emplace(line);
    if (!fresh) newest_first_.erase(entry->second);
    entry->second = newest_first_.insert(newest_first_.begin(), line);
    for (; cached_.size() * kLineBytes > cache_bytes_; newest_first_.pop_back())
      cached_.erase(newest_first_.back());
    return !fresh;
  }

  const DiskCost cost_;
  const uint64_t cache_bytes_;
  uint64_t head_ = 0;
  std::list<uint64_t> newest_first_;
  std::unordered_map<uint64_t, std::list<uint64_t>::iterator> cached_;
  std::vector<DeviceResult> done_;
};

void ExpectThePlatter(const DiskProfile& profile) {
  for (const ByteRate rate : profile.zone_rates) EXPECT_NEAR(rate.bytes_per_second(), 100e6, 3e6);
  for (const auto& point : profile.positioning)
    EXPECT_NEAR(absl::ToDoubleMilliseconds(point.time), 10, 1);
}

TEST(Measuring, ACacheIsNotTakenForThePlatter) {
  for (const uint64_t cache_bytes : {uint64_t{0}, 128 * kMiB, kGiB}) {
    SCOPED_TRACE(cache_bytes);
    CachingDrive drive(kLargeDiskBytes, cache_bytes);
    const DiskProfile profile = Must(MeasureDisk(drive, drive.clock, kMiB, kLargeDiskBytes));
    ExpectThePlatter(profile);
    EXPECT_NEAR(profile.write_factor, 1.5, 0.05);
  }
}

TEST(Measuring, ASmallDiskHasAQuarterWrittenAtMost) {
  CachingDrive drive(256 * kMiB, 0);
  ExpectThePlatter(Must(MeasureDisk(drive, drive.clock, 0, drive.size_bytes())));
  EXPECT_LE(std::ranges::count(drive.has_data, true) * kSectorBytes, 65 * kMiB);
}

TEST(Measuring, ReadingAloneIsNotFlatteredByAnEarlierRun) {
  CachingDrive drive(kLargeDiskBytes, kGiB);
  drive.SetHasData({0, kLargeDiskBytes});
  for (int run = 0; run < 2; ++run)
    ExpectThePlatter(Must(MeasureDiskByReading(drive, drive.clock)));
  EXPECT_TRUE(drive.writes.empty());
}

TEST(Measuring, ADiskInUseKeepsItsDataAndIsNotFlatteredByHoles) {
  CachingDrive drive(kLargeDiskBytes, kGiB);
  StoredRanges stored;
  for (uint64_t offset = 0; offset < kLargeDiskBytes; offset += 8 * kMiB) {
    const Extent block{offset + kSectorBytes, kSectorBytes * (1 + offset / kMiB % 1999)};
    stored[block.offset] = block.offset + block.bytes;
    drive.SetHasData(block);
  }
  ExpectThePlatter(Must(MeasureDiskInUse(drive, drive.clock, 0, kLargeDiskBytes, stored)));
  for (const Extent& write : drive.writes) {
    const auto after = stored.lower_bound(write.offset + write.bytes);
    if (after != stored.begin()) {
      ASSERT_LE(std::prev(after)->second, write.offset);
    }
  }
}

// A disk whose stored profile is three times too fast for reads, and right for writes.
class CorrectingAProfile : public testing::Test {
 protected:
  CorrectingAProfile() {
    disk.superblock.profile->zone_rates = {ByteRate::BytesPerSecond(300e6)};
    disk.superblock.profile->write_factor = 3;
    EXPECT_OK(WriteSuperblock(disk.device, disk.superblock));
    for (uint64_t object = 1; object <= kObjects; ++object) disk.PutAndCommit(KeyOf(object), bytes);
  }

  // Runs the correction on a device that fails the ops that `fails` picks. Long ops are cut down to
  // their first sector, so that the test's memory is not filled with samples.
  absl::Status Correct(const std::function<bool(const DeviceOp&)>& fails) {
    class Shortening final : public Device {
     public:
      Shortening(ModelledStore& disk, const std::function<bool(const DeviceOp&)>& fails)
          : clock_(disk.clock), device_(disk.device, fails) {}
      uint64_t size_bytes() const override { return device_.size_bytes(); }
      void Wake() override {}
      void Submit(DeviceOp op) override {
        for (iovec& buffer : op.buffers) {
          const uint64_t cut = std::exchange(buffer.iov_len, kSectorBytes) - kSectorBytes;
          clock_.AdvanceTo(clock_.Now() + ByteRate::BytesPerSecond(100e6).TimeFor(cut));
        }
        device_.Submit(std::move(op));
        done_.push_back(device_.Wait(absl::InfiniteFuture()).front());
      }
      std::vector<DeviceResult> Wait(absl::Time /*until*/) override {
        return std::exchange(done_, {});
      }

     private:
      ModelledClock& clock_;
      FaultyDevice device_;
      std::vector<DeviceResult> done_;
    } device(disk, fails);
    return CorrectProfile(device, disk.clock, disk.superblock, *disk.store).status();
  }

  // Cuts the power, checks every block, and returns the stored superblock.
  Superblock Restart() {
    disk.device.CutPower([] { return true; });
    EXPECT_OK(disk.Mount());
    for (uint64_t object = 1; object <= kObjects; ++object)
      EXPECT_TRUE(Must(disk.Get(KeyOf(object))) == bytes);
    return Must(ReadSuperblock(disk.device));
  }

  static constexpr uint64_t kObjects = 20;
  const std::string bytes = std::string(100'000, 'x');
  ModelledStore disk{kLargeDiskBytes};
};

TEST_F(CorrectingAProfile, ItIsDoneOnceAndKeepsTheBlocks) {
  ASSERT_TRUE(ProfileNeedsCorrection(Restart()));
  ASSERT_OK(Correct([](const DeviceOp& /*op*/) { return false; }));
  const Superblock corrected = Restart();
  EXPECT_FALSE(ProfileNeedsCorrection(corrected));
  EXPECT_LT(DiskCost(*corrected.profile).mean_rate().bytes_per_second(), 101e6);
  EXPECT_EQ(corrected.profile->write_factor, 1);
  EXPECT_EQ(disk.store->mended_records(), 0);
}

TEST_F(CorrectingAProfile, ACrashBeforeTheSuperblocksLeavesItToBeDoneAgain) {
  EXPECT_FALSE(Correct([](const DeviceOp& op) {
                 return op.kind == DeviceOp::Kind::kWrite && op.offset == 0;
               }).ok());
  EXPECT_TRUE(ProfileNeedsCorrection(Restart()));
}

TEST_F(CorrectingAProfile, ACrashBetweenTheSuperblocksIsMended) {
  EXPECT_FALSE(Correct([&](const DeviceOp& op) {
                 return op.offset == disk.superblock.geometry.backup_superblock();
               }).ok());
  EXPECT_FALSE(ProfileNeedsCorrection(Restart()));
  EXPECT_EQ(disk.store->mended_records(), 1);
}

TEST(Measuring, ASmallDiskIsNotMeasuredAgain) {
  EXPECT_FALSE(ProfileNeedsCorrection(ModelledStore().superblock));
}

}  // namespace
}  // namespace ropewalk
