#include <liburing.h>
#include <poll.h>
#include <sys/eventfd.h>

#include <map>
#include <utility>

#include "common/check.h"
#include "common/clock.h"
#include "storage_agent/device/disk_file.h"

namespace ropewalk {
namespace {

class UringDevice final : public Device {
 public:
  explicit UringDevice(const DiskFile& file) : file_(file) {
    usable_ = wake_.valid() && io_uring_queue_init(2 * kMostOpenOps, &ring_, 0) == 0;
  }

  ~UringDevice() override {
    if (!usable_) return;
    while (!open_.empty()) Wait(absl::InfiniteFuture());
    io_uring_queue_exit(&ring_);
  }

  bool usable() const { return usable_; }
  uint64_t size_bytes() const override { return file_.size_bytes; }

  void Submit(DeviceOp op) override {
    ROPEWALK_CHECK(open_.size() < kMostOpenOps);
    const auto added = open_.emplace(++last_key_, std::move(op)).first;
    Start(added->first, added->second);
  }

  // The kernel cancels a thread's requests when it exits, so none is left open between calls but
  // the caller's own: Wake goes through poll(2), not through the ring.
  std::vector<DeviceResult> Wait(absl::Time until) override {
    if (io_uring_sq_ready(&ring_) > 0) io_uring_submit(&ring_);
    if (io_uring_cq_ready(&ring_) == 0) {
      const absl::Duration longest = io_uring_sq_ready(&ring_) > 0 ? kRetry : absl::Hours(1);
      const timespec timeout =
          absl::ToTimespec(std::clamp(until - SteadyClock().Now(), absl::ZeroDuration(), longest));
      pollfd sources[] = {{ring_.ring_fd, POLLIN, 0}, {wake_.get(), POLLIN, 0}};
      eventfd_t wakes = 0;
      if (ppoll(sources, 2, &timeout, nullptr) > 0 && sources[1].revents != 0) {
        eventfd_read(wake_.get(), &wakes);
      }
    }
    return Reap();
  }

  void Wake() override { eventfd_write(wake_.get(), 1); }

 private:
  // How soon to offer again what the kernel, short of memory, did not take.
  static constexpr absl::Duration kRetry = absl::Milliseconds(1);

  void Start(uint64_t key, const DeviceOp& op) {
    io_uring_sqe* entry = io_uring_get_sqe(&ring_);
    ROPEWALK_CHECK(entry != nullptr);
    const int fd = file_.descriptor.get();
    const auto count = static_cast<unsigned>(op.buffers.size());
    switch (op.kind) {
      case DeviceOp::Kind::kRead:
        io_uring_prep_readv(entry, fd, op.buffers.data(), count, op.offset);
        break;
      case DeviceOp::Kind::kWrite:
        io_uring_prep_writev(entry, fd, op.buffers.data(), count, op.offset);
        break;
      case DeviceOp::Kind::kFlush:
        io_uring_prep_fsync(entry, fd, IORING_FSYNC_DATASYNC);
        break;
    }
    io_uring_sqe_set_data64(entry, key);
    io_uring_submit(&ring_);
  }

  std::vector<DeviceResult> Reap() {
    std::vector<DeviceResult> results;
    io_uring_cqe* completion = nullptr;
    while (io_uring_peek_cqe(&ring_, &completion) == 0) {
      const auto op = open_.find(io_uring_cqe_get_data64(completion));
      const int result = completion->res;
      io_uring_cqe_seen(&ring_, completion);
      if (std::optional<absl::Status> ended = AdvanceOp(op->second, result)) {
        results.push_back({op->second.tag, *std::move(ended)});
        open_.erase(op);
      } else {
        Start(op->first, op->second);
      }
    }
    return results;
  }

  const DiskFile& file_;
  Descriptor wake_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
  io_uring ring_{};
  bool usable_ = false;
  std::map<uint64_t, DeviceOp> open_;
  uint64_t last_key_ = 0;
};

}  // namespace

std::unique_ptr<Device> MakeUringDevice(const DiskFile& file) {
  auto device = std::make_unique<UringDevice>(file);
  return device->usable() ? std::move(device) : nullptr;
}

}  // namespace ropewalk
