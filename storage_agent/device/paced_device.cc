#include "storage_agent/device/paced_device.h"

#include <algorithm>
#include <deque>
#include <optional>

#include "common/clock.h"

namespace ropewalk {
namespace {

class PacedDevice final : public Device {
 public:
  PacedDevice(std::unique_ptr<Device> backing, const DiskPace& pace)
      : backing_(std::move(backing)), cost_(pace.profile), broken_(pace.broken) {}

  uint64_t size_bytes() const override { return backing_->size_bytes(); }
  void Wake() override { backing_->Wake(); }

  void Submit(DeviceOp op) override {
    idle_at_ = std::max(idle_at_, SteadyClock().Now());
    if (*broken_)
      return open_.push_back({op.tag, idle_at_, absl::InternalError("Input/output error")});
    if (op.kind != DeviceOp::Kind::kFlush) {
      uint64_t length = 0;
      for (const iovec& buffer : op.buffers) length += buffer.iov_len;
      idle_at_ += cost_.ServiceTime(head_, op.offset, length, op.kind == DeviceOp::Kind::kWrite);
      head_ = op.offset + length;
    }
    open_.push_back({op.tag, idle_at_});
    backing_->Submit(std::move(op));
  }

  // It may return early with nothing, as after a Wake.
  std::vector<DeviceResult> Wait(absl::Time until) override {
    if (!open_.empty() && open_.front().status) until = std::min(until, open_.front().ends);
    for (const DeviceResult& result : backing_->Wait(until))
      std::ranges::find_if(open_, [&](const OpenOp& op) {
        return op.tag == result.tag && !op.status;
      })->status = result.status;
    std::vector<DeviceResult> results;
    for (; !open_.empty() && open_.front().status && open_.front().ends <= SteadyClock().Now();
         open_.pop_front())
      results.push_back({open_.front().tag, *open_.front().status});
    return results;
  }

 private:
  struct OpenOp {
    uint64_t tag = 0;
    absl::Time ends;
    std::optional<absl::Status> status;  // Once the backing device is done.
  };

  const std::unique_ptr<Device> backing_;
  const DiskCost cost_;
  const std::shared_ptr<std::atomic<bool>> broken_;
  std::deque<OpenOp> open_;
  absl::Time idle_at_;
  uint64_t head_ = 0;
};

}  // namespace

std::unique_ptr<Device> MakePacedDevice(std::unique_ptr<Device> backing, const DiskPace& pace) {
  return std::make_unique<PacedDevice>(std::move(backing), pace);
}

}  // namespace ropewalk
