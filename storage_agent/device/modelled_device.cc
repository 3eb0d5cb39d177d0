#include "storage_agent/device/modelled_device.h"

#include <utility>

#include "common/block_geometry.h"
#include "common/check.h"

namespace ropewalk {

void ModelledDevice::Submit(DeviceOp op) {
  ROPEWALK_CHECK(open_.size() < kMostOpenOps);
  absl::Time ends = open_.empty() ? clock_.Now() : std::max(clock_.Now(), open_.back().ends);
  if (op.kind != DeviceOp::Kind::kFlush) {
    uint64_t length = 0;
    for (const iovec& buffer : op.buffers) length += buffer.iov_len;
    ROPEWALK_CHECK(op.offset % kSectorBytes == 0 && length % kSectorBytes == 0);
    ROPEWALK_CHECK(op.offset + length <= size_bytes());
    ends += cost_.ServiceTime(head_, op.offset, length, op.kind == DeviceOp::Kind::kWrite);
    head_ = op.offset + length;
  }
  open_.push_back({std::move(op), ends});
}

std::vector<DeviceResult> ModelledDevice::Wait(absl::Time until) {
  if (open_.empty() || open_.front().ends > until) {
    ROPEWALK_CHECK(until != absl::InfiniteFuture());
    clock_.AdvanceTo(until);
    return {};
  }
  const OpenOp done = std::move(open_.front());
  open_.pop_front();
  clock_.AdvanceTo(done.ends);
  return {{done.op.tag, Perform(done.op)}};
}

absl::Status ModelledDevice::Perform(const DeviceOp& op) {
  if (ops_before_failure_ == 0) return absl::InternalError("Input/output error");
  --ops_before_failure_;
  if (op.kind == DeviceOp::Kind::kFlush) as_last_flushed_.clear();
  uint64_t offset = op.offset;
  for (const iovec& buffer : op.buffers) {
    for (size_t at = 0; at < buffer.iov_len; at += kSectorBytes, offset += kSectorBytes) {
      char* data = static_cast<char*>(buffer.iov_base) + at;
      if (op.kind == DeviceOp::Kind::kRead) {
        SectorAt(offset).copy(data, kSectorBytes);
      } else {
        as_last_flushed_.try_emplace(offset, SectorAt(offset));
        Store(offset, std::string(data, kSectorBytes));
      }
    }
  }
  return absl::OkStatus();
}

void ModelledDevice::CutPower(const std::function<bool()>& survives) {
  for (auto& [offset, old] : std::exchange(as_last_flushed_, {})) {
    if (!survives()) Store(offset, std::move(old));
  }
  open_.clear();
  ops_before_failure_ = UINT64_MAX;
}

void ModelledDevice::FlipBit(uint64_t byte_offset) {
  const uint64_t offset = RoundDown(byte_offset, kSectorBytes);
  std::string bytes = SectorAt(offset);
  bytes[byte_offset - offset] ^= 1;
  Store(offset, std::move(bytes));
}

std::string ModelledDevice::SectorAt(uint64_t offset) const {
  const auto found = sectors_.find(offset);
  return found == sectors_.end() ? std::string(kSectorBytes, '\0') : found->second;
}

void ModelledDevice::Store(uint64_t offset, std::string bytes) {
  if (bytes.find_first_not_of('\0') == std::string::npos) {
    sectors_.erase(offset);
  } else {
    sectors_[offset] = std::move(bytes);
  }
}

}  // namespace ropewalk
