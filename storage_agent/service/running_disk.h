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

// How to open and run one disk.
struct DiskOptions {
  std::string path;
  std::optional<uint64_t> size_if_new;  // If set, a missing or empty file is made at this size.
  Policy policy = Policy::kMcQos;
  bool use_io_uring = true;      // If false, or if io_uring is forbidden, pread is used.
  std::optional<DiskPace> pace;  // If set, the file emulates a separate disk of this speed.
};

class RunningDisk {
 public:
  // A function for Post. It is given null if the disk is not running.
  using Work = std::function<void(DiskAgent*)>;

  // Opens and locks the disk, but does not format it. Fails with FAILED_PRECONDITION if it is
  // neither blank nor a Ropewalk disk.
  static absl::StatusOr<std::unique_ptr<RunningDisk>> Open(const DiskOptions& options);
  ~RunningDisk() { Stop(); }

  // Returns the superblock, or nothing if the disk has yet to be formatted.
  const std::optional<Superblock>& superblock() const { return superblock_; }

  // Returns the disk's identity. The disk must have been formatted.
  DiskId id() const { return superblock_->disk; }
  const std::string& path() const { return options_.path; }

  // Returns a name that is shared by the disks on one physical device.
  const std::string& spindle() const { return file_.spindle; }

  // Formats the disk for `cluster` if it is blank, mounts it and starts its thread. Blocks.
  // `metrics` must outlive the disk. `bus_share` is passed to the DiskAgent.
  absl::Status Start(ClusterId cluster, std::shared_ptr<BufferPool> pool, Metrics& metrics,
                     ByteRate bus_share);

  // Runs the posted work, drains the agent and waits for the thread. Does nothing if the disk is
  // not running.
  void Stop();

  // Runs `work` on the disk's thread or, if the disk is not running, at once on the caller's.
  // Thread-safe.
  void Post(Work work);

 private:
  RunningDisk(DiskOptions options, DiskFile file);
  void Run();

  // The options and the file do not change after construction, so any thread may read them.
  DiskOptions options_;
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
