#include <utility>

#include "absl/synchronization/mutex.h"
#include "common/async/workers.h"
#include "common/clock.h"
#include "storage_agent/device/disk_file.h"

namespace ropewalk {
namespace {

class PreadDevice final : public Device {
 public:
  explicit PreadDevice(const DiskFile& file) : file_(file) {}

  uint64_t size_bytes() const override { return file_.size_bytes; }

  void Submit(DeviceOp op) override {
    worker_.Post([this, op = std::move(op)]() mutable {
      std::optional<absl::Status> ended;
      while (!ended) {
        const int64_t result = Perform(op);
        ended = AdvanceOp(op, result < 0 ? -errno : result);
      }
      absl::MutexLock lock(&mutex_);
      results_.push_back({op.tag, *std::move(ended)});
      should_return_ = true;
    });
  }

  std::vector<DeviceResult> Wait(absl::Time until) override {
    absl::MutexLock lock(&mutex_);
    mutex_.AwaitWithTimeout(absl::Condition(&should_return_), until - SteadyClock().Now());
    should_return_ = false;
    return std::exchange(results_, {});
  }

  void Wake() override {
    absl::MutexLock lock(&mutex_);
    should_return_ = true;
  }

 private:
  int64_t Perform(const DeviceOp& op) const {
    const int fd = file_.descriptor.get();
    if (op.kind == DeviceOp::Kind::kFlush) return fdatasync(fd);
    const auto transfer = op.kind == DeviceOp::Kind::kRead ? preadv : pwritev;
    return transfer(fd, op.buffers.data(), static_cast<int>(op.buffers.size()),
                    static_cast<off_t>(op.offset));
  }

  const DiskFile& file_;
  absl::Mutex mutex_;
  bool should_return_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<DeviceResult> results_ ABSL_GUARDED_BY(mutex_);
  Workers worker_{1};
};

}  // namespace

std::unique_ptr<Device> MakePreadDevice(const DiskFile& file) {
  return std::make_unique<PreadDevice>(file);
}

}  // namespace ropewalk
