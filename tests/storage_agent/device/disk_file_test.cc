#include "storage_agent/device/disk_file.h"

#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "storage_agent/device/blocking_io.h"
#include "storage_agent/service/running_disk.h"
#include "tests/common/file_contents.h"
#include "tests/common/seeds.h"
#include "tests/support/scratch_directory.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

class OpeningADisk : public testing::Test {
 protected:
  using enum absl::StatusCode;

  ScratchDirectory scratch;
  const std::string path = scratch.File("disk");
};

TEST_F(OpeningADisk, NewFileIsBlankAndKeepsItsFirstSize) {
  EXPECT_TRUE(Must(IsBlank(Must(OpenDiskFile(path, 64 * kMiB)))));
  EXPECT_EQ(Must(OpenDiskFile(path, kGiB)).size_bytes, 64 * kMiB);
}

TEST_F(OpeningADisk, NoFileIsMadeWithoutAUsableSize) {
  EXPECT_THAT(OpenDiskFile(path, std::nullopt), Fails(kNotFound, "--disk-size"));
  EXPECT_THAT(OpenDiskFile(path, kMiB), Fails(kInvalidArgument, "at least"));
  EXPECT_FALSE(std::filesystem::exists(path));
}

TEST_F(OpeningADisk, DirectoryIsRefused) {
  std::filesystem::create_directory(path);
  EXPECT_THAT(OpenDiskFile(path, kGiB), Fails(kInvalidArgument, "neither"));
}

TEST_F(OpeningADisk, SmallFileIsRefusedUntouched) {
  std::ofstream(path) << "notes";
  EXPECT_THAT(OpenDiskFile(path, kGiB), Fails(kInvalidArgument, "untouched"));
  EXPECT_EQ(FileContents(path), "notes");
}

TEST_F(OpeningADisk, ForeignDiskIsRefusedUntouched) {
  for (const uint64_t mark : {uint64_t{0}, 17 * kMiB, kSmallestDiskBytes - 1}) {
    std::ofstream(path).seekp(static_cast<std::streamoff>(mark)) << 'x';
    std::filesystem::resize_file(path, kSmallestDiskBytes);
    const std::string before = FileContents(path);
    EXPECT_THAT(RunningDisk::Open({path, kGiB}), Fails(kFailedPrecondition, "untouched"));
    EXPECT_TRUE(FileContents(path) == before);
  }
}

TEST_F(OpeningADisk, DiskOpenInAnotherProcessIsRefused) {
  {
    const DiskFile held = Must(OpenDiskFile(path, kSmallestDiskBytes));
    const pid_t child = fork();
    if (child == 0) {
      const absl::Status status = OpenDiskFile(path, std::nullopt).status();
      _exit(status.message() == "another process has it open" ? 0 : 1);
    }
    int ending = -1;
    ASSERT_EQ(waitpid(child, &ending, 0), child);
    EXPECT_EQ(ending, 0);
  }
  EXPECT_OK(OpenDiskFile(path, std::nullopt));
}

TEST(AdvanceOp, ShortTransferGoesOnFromWhereItStopped) {
  char memory[30];
  DeviceOp op{DeviceOp::Kind::kRead, 0, 100, {{memory, 10}, {memory + 20, 10}}};
  EXPECT_EQ(AdvanceOp(op, -EINTR), std::nullopt);
  EXPECT_EQ(AdvanceOp(op, 14), std::nullopt);
  EXPECT_EQ(op.offset, 114);
  EXPECT_EQ(op.buffers.at(0).iov_base, memory + 24);
  EXPECT_EQ(AdvanceOp(op, 6), absl::OkStatus());
  EXPECT_TRUE(absl::IsResourceExhausted(*AdvanceOp(op, -ENOSPC)));
}

class RealDevice : public testing::TestWithParam<std::string> {
 protected:
  void SetUp() override {
    if (device == nullptr) GTEST_SKIP() << "io_uring is forbidden here";
  }

  ScratchDirectory scratch;
  const DiskFile file = Must(OpenDiskFile(scratch.File("disk"), 5 * kGiB));
  const std::unique_ptr<Device> device =
      GetParam() == "uring" ? MakeUringDevice(file) : MakePreadDevice(file);
};

TEST_P(RealDevice, OffsetsPast4GiBDoNotWrap) {
  const std::string bytes = Dice(0).Bytes(2 * kSectorBytes);
  ASSERT_OK(WriteSectors(*device, 4 * kGiB + kMiB, bytes));
  ASSERT_OK(FlushDevice(*device));
  EXPECT_TRUE(Must(ReadSectors(*device, 4 * kGiB + kMiB, bytes.size())) == bytes);
  EXPECT_TRUE(Must(ReadSectors(*device, kMiB, kSectorBytes)) == std::string(kSectorBytes, '\0'));
}

TEST_P(RealDevice, FullQueueOfScatteredReadsCompletes) {
  constexpr size_t kOps = 3 * Device::kMostOpenOps;
  const std::string bytes = Dice(0).Bytes(2 * kOps * kSectorBytes);
  ASSERT_OK(WriteSectors(*device, 0, bytes));
  const SectorBuffer memory(bytes.size());
  std::vector<DeviceOp> ops;
  for (uint64_t at = 0; at < bytes.size(); at += 2 * kSectorBytes) {
    char* data = memory.data() + at;
    ops.push_back({DeviceOp::Kind::kRead,
                   at,
                   at,
                   {{data, kSectorBytes}, {data + kSectorBytes, kSectorBytes}}});
  }
  ASSERT_OK(RunOps(*device, ops, Device::kMostOpenOps));
  EXPECT_TRUE(std::string(memory.data(), bytes.size()) == bytes);
}

TEST_P(RealDevice, ReadPastTheEndFails) {
  EXPECT_THAT(ReadSectors(*device, file.size_bytes - kSectorBytes, 2 * kSectorBytes),
              Fails(absl::StatusCode::kInternal, "shrunk"));
}

TEST_P(RealDevice, WaitReturnsAtWakeOrAtItsTime) {
  device->Wake();
  EXPECT_TRUE(device->Wait(absl::InfiniteFuture()).empty());
  EXPECT_TRUE(device->Wait(absl::InfinitePast()).empty());
}

INSTANTIATE_TEST_SUITE_P(Each, RealDevice, testing::Values("uring", "pread"),
                         [](const auto& info) { return info.param; });

TEST(DeviceOps, AreTriedAgainWhenTheKernelAsks) {
  DeviceOp flush{DeviceOp::Kind::kFlush};
  EXPECT_EQ(AdvanceOp(flush, -EAGAIN), std::nullopt);
  EXPECT_EQ(AdvanceOp(flush, -EINTR), std::nullopt);
  EXPECT_FALSE(AdvanceOp(flush, -EIO).value_or(absl::OkStatus()).ok());
}

}  // namespace
}  // namespace ropewalk
