#include "storage_agent/service/running_disk.h"

#include <utility>

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "common/observe/log.h"
#include "common/values.h"
#include "storage_agent/store/profile_correction.h"

namespace ropewalk {
namespace {

// Returns the superblock with a corrected profile, or as it was if the disk cannot be measured.
Superblock MeasureAgain(const std::string& path, Device& device, const Clock& clock,
                        const Superblock& old, const BlockStore& store) {
  LogInfo(absl::StrFormat(
      "disk %s was measured at %.0f MB/s, which may be its cache's speed: measuring it again",
      Quoted(path), DiskCost(*old.profile).mean_rate().bytes_per_second() / 1e6));
  absl::StatusOr<Superblock> corrected = CorrectProfile(device, clock, old, store);
  if (corrected.ok()) return *std::move(corrected);
  LogWarning(absl::StrFormat("disk %s keeps its old profile until it is next opened: %s",
                             Quoted(path), corrected.status().message()));
  return old;
}

}  // namespace

RunningDisk::RunningDisk(DiskOptions options, DiskFile file)
    : options_(std::move(options)), file_(std::move(file)) {
  if (options_.use_io_uring) device_ = MakeUringDevice(file_);
  if (device_ == nullptr) {
    LogInfo(absl::StrFormat("disk %s: using pread, not io_uring", Quoted(path())));
    device_ = MakePreadDevice(file_);
  }
  if (options_.pace) {
    options_.pace->profile.capacity_bytes = file_.size_bytes;
    file_.spindle = HexId(RandomId());
    device_ = MakePacedDevice(std::move(device_), *options_.pace);
  } else if (!file_.direct) {
    LogWarning(
        absl::StrFormat("disk %s: its file system has no O_DIRECT, so the page cache "
                        "will blur its timing",
                        Quoted(path())));
  }
}

absl::StatusOr<std::unique_ptr<RunningDisk>> RunningDisk::Open(const DiskOptions& options) {
  ASSIGN_OR_RETURN(DiskFile file, OpenDiskFile(options.path, options.size_if_new));
  std::unique_ptr<RunningDisk> disk(new RunningDisk(options, std::move(file)));
  absl::StatusOr<Superblock> superblock = ReadSuperblock(*disk->device_);
  if (absl::IsNotFound(superblock.status())) {
    ASSIGN_OR_RETURN(const bool blank, IsBlank(disk->file_));
    if (blank) return disk;
    return absl::FailedPreconditionError(
        "it is neither blank nor a Ropewalk disk, so it was left untouched");
  }
  RETURN_IF_ERROR(superblock.status());
  if (superblock->profile) disk->superblock_ = *std::move(superblock);
  return disk;
}

absl::Status RunningDisk::Start(ClusterId cluster, std::shared_ptr<BufferPool> pool,
                                Metrics& metrics, ByteRate bus_share) {
  if (!superblock_) {
    LogInfo(absl::StrFormat("disk %s is blank: formatting and measuring it", Quoted(path())));
    ASSIGN_OR_RETURN(superblock_, FormatDisk(*device_, clock_, cluster,
                                             options_.pace ? &options_.pace->profile : nullptr));
  }
  ASSIGN_OR_RETURN(BlockStore store, BlockStore::Mount(*device_, *superblock_));
  if (!options_.pace && ProfileNeedsCorrection(*superblock_))
    superblock_ = MeasureAgain(path(), *device_, clock_, *superblock_, store);
  const DiskCost cost(*superblock_->profile);
  LogInfo(absl::StrFormat(
      "disk %s is %s: %s free of %s, %.0f MB/s, %.1f ms to seek", Quoted(path()),
      HexId(Raw(superblock_->disk)), FormatSize(store.space().free_bytes()),
      FormatSize(store.space().capacity_bytes()), cost.mean_rate().bytes_per_second() / 1e6,
      absl::ToDoubleMilliseconds(cost.PositioningTime(1.0 / 3))));
  if (store.mended_records() > 0) {
    LogWarning(absl::StrFormat("disk %s: mended %d metadata records from their other copies",
                               Quoted(path()), store.mended_records()));
  }
  agent_ = std::make_unique<DiskAgent>(*device_, clock_, *superblock_, std::move(store),
                                       options_.policy, std::move(pool), metrics, bus_share);
  absl::MutexLock lock(&mutex_);
  running_ = true;
  thread_ = std::thread([this] { Run(); });
  return absl::OkStatus();
}

void RunningDisk::Stop() {
  {
    absl::MutexLock lock(&mutex_);
    if (!std::exchange(running_, false)) return;
  }
  device_->Wake();
  thread_.join();
}

void RunningDisk::Post(Work work) {
  absl::ReleasableMutexLock lock(&mutex_);
  if (!running_) {
    lock.Release();
    return work(nullptr);
  }
  mailbox_.push_back(std::move(work));
  const bool first = mailbox_.size() == 1;
  lock.Release();
  if (first) device_->Wake();
}

void RunningDisk::Run() {
  pthread_setname_np(pthread_self(), "disk");
  for (;;) {
    absl::ReleasableMutexLock lock(&mutex_);
    const bool running = running_;
    std::vector<Work> mail = std::exchange(mailbox_, {});
    lock.Release();
    for (Work& work : mail) std::exchange(work, nullptr)(agent_.get());
    if (!running) return agent_->Drain();
    agent_->Step(absl::InfiniteFuture());
  }
}

}  // namespace ropewalk
