#include "storage_agent/device/blocking_io.h"

#include <utility>

#include "common/block_geometry.h"
#include "common/check.h"

namespace ropewalk {

SectorBuffer::SectorBuffer(size_t bytes)
    : storage_(bytes + kSectorBytes),
      span_{storage_.data() + -reinterpret_cast<uintptr_t>(storage_.data()) % kSectorBytes, bytes} {
}

absl::Status RunOps(Device& device, std::vector<DeviceOp> ops, size_t depth) {
  absl::Status status;
  size_t submitted = 0;
  for (size_t completed = 0; completed < ops.size();) {
    while (submitted < ops.size() && submitted - completed < depth) {
      device.Submit(std::move(ops[submitted++]));
    }
    for (const DeviceResult& result : device.Wait(absl::InfiniteFuture())) {
      status.Update(result.status);
      ++completed;
    }
  }
  return status;
}

absl::StatusOr<std::string> ReadSectors(Device& device, uint64_t offset, uint64_t length) {
  const SectorBuffer buffer(length);
  RETURN_IF_ERROR(RunOps(device, {{DeviceOp::Kind::kRead, 0, offset, {buffer.span()}}}, 1));
  return std::string(buffer.data(), length);
}

absl::Status WriteSectors(Device& device, uint64_t offset, absl::string_view bytes) {
  const SectorBuffer buffer(RoundUp(bytes.size(), kSectorBytes));
  bytes.copy(buffer.data(), bytes.size());
  return RunOps(device, {{DeviceOp::Kind::kWrite, 0, offset, {buffer.span()}}}, 1);
}

absl::Status FlushDevice(Device& device) { return RunOps(device, {{DeviceOp::Kind::kFlush}}, 1); }

}  // namespace ropewalk
