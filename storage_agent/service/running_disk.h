// A real disk, its agent, and the thread that owns them.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "storage_agent/device/disk_file.h"
#include "storage_agent/device/paced_device.h"
#include "storage_agent/service/disk_agent.h"

namespace ropewalk {

struct DiskOptions {
  std::string path;
  std::optional<uint64_t> size_if_new;
  Policy policy = Policy::kMcQos;
  bool use_io_uring = true;
  std::optional<DiskPace> pace;  // It stands for a disk of its own, of this kind.
};

class RunningDisk {
 public:
  // Given no agent if the disk is not running.
  using Work = std::function<void(DiskAgent*)>;

  // Locks the disk and checks that it is ours or blank. Writes nothing.
  static absl::StatusOr<std::unique_ptr<RunningDisk>> Open(const DiskOptions& options);
  ~RunningDisk() { Stop(); }

  // Nothing for a disk that has yet to be formatted.
  const std::optional<Superblock>& superblock() const { return superblock_; }
  DiskId id() const { return superblock_->disk; }
  const std::string& path() const { return options_.path; }
  const std::string& spindle() const { return file_.spindle; }

  // Formats the disk if it is blank, mounts it and starts the thread.
  absl::Status Start(ClusterId cluster, std::shared_ptr<BufferPool> pool, Metrics& metrics,
                     ByteRate bus_share);
  void Stop();

  // Runs `work` on the disk's thread. Thread-safe.
  void Post(Work work);

 private:
  RunningDisk(DiskOptions options, DiskFile file);
  void Run();

  DiskOptions options_;  // These two are fixed once it is constructed.
  DiskFile file_;
  const SteadyClock clock_;
  std::unique_ptr<Device> device_;
  std::optional<Superblock> superblock_;
  std::unique_ptr<DiskAgent> agent_;
  std::thread thread_;

  absl::Mutex mutex_;
  bool running_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<Work> mailbox_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace ropewalk
