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

// Convert to Nanos. Infinite times become kNever or -kNever.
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

  // Returns whether admission gave the request a slot.
  bool reserved() const { return request.slot_end.has_value(); }
  bool lossy() const { return IsLossy(request.request_class); }
  bool write() const { return IsWrite(request.request_class); }

  // Returns whether the request has a real deadline, rather than an artificial one.
  bool real_time() const { return reserved() || HasDeadline(request.request_class); }
  bool is_r_nn() const { return !real_time() && !write(); }
  bool is_w_nn() const { return !real_time() && write(); }

  // Returns how long the request takes, with its seek, if the head starts at `head`.
  Nanos ServiceFrom(uint64_t head, const DiskCost& cost) const {
    return ToNanos(cost.ServiceTime(head, request.offset, request.length, write()));
  }

  // Returns how far a head that only moves up, and then starts over, travels from `head` to the
  // request. The unsigned subtraction wraps, which ranks what is behind the head after all that is
  // ahead of it.
  uint64_t ScanDistance(uint64_t head) const { return request.offset - head; }

  DiskRequest request;
  Nanos arrival;
  Nanos deadline;  // When the client needs it.
  Nanos slot_end;  // Equal to `deadline` if the request is not reserved.
  // The request is sad if it would finish after this. It starts as `slot_end`; a scheduler may move
  // it towards `deadline`, or set an artificial deadline here.
  Nanos limit;
};

}  // namespace ropewalk
