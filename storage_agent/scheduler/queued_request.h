// A request as the schedulers hold it. Its times are integer nanoseconds, because every arrival
// compares them along the whole queue. A value.
#pragma once

#include <algorithm>
#include <cstdint>

#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

// An instant since the Unix epoch, or a span.
using Nanos = int64_t;

// Stands for infinity, and leaves room to add or subtract another time.
inline constexpr Nanos kNever = (Nanos{1} << 62) - 1;

inline Nanos ToNanos(absl::Time time) {
  return std::clamp(absl::ToUnixNanos(time), -kNever, kNever);
}
inline Nanos ToNanos(absl::Duration span) {
  return std::clamp(absl::ToInt64Nanoseconds(span), -kNever, kNever);
}

struct QueuedRequest {
  QueuedRequest(const DiskRequest& arriving, absl::Time now)
      : request(arriving),
        arrival(ToNanos(now)),
        deadline(ToNanos(arriving.deadline)),
        slot_end(arriving.slot_end ? std::min(ToNanos(*arriving.slot_end), deadline) : deadline),
        limit(slot_end) {}

  uint64_t id() const { return request.id; }
  uint64_t offset() const { return request.offset; }
  uint64_t end() const { return request.offset + request.length; }
  bool reserved() const { return request.slot_end.has_value(); }
  bool lossy() const { return IsLossy(request.request_class); }
  bool write() const { return IsWrite(request.request_class); }
  bool real_time() const { return reserved() || HasDeadline(request.request_class); }
  bool is_r_nn() const { return !real_time() && !write(); }
  bool is_w_nn() const { return !real_time() && write(); }

  Nanos ServiceFrom(uint64_t head, const DiskCost& cost) const {
    return ToNanos(cost.ServiceTime(head, request.offset, request.length, write()));
  }

  // How far a head that only moves up, and then starts over, travels to get here. The unsigned
  // subtraction wraps, which ranks what is behind the head after all that is ahead of it.
  uint64_t ScanDistance(uint64_t head) const { return request.offset - head; }

  DiskRequest request;
  Nanos arrival;
  Nanos deadline;  // The client's.
  Nanos slot_end;  // The deadline, if the request is not reserved.
  Nanos limit;     // It is sad if it would finish after this: any of the above, or artificial.
};

}  // namespace ropewalk
