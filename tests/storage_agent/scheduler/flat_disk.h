// A disk on which schedules can be worked out by eye: seeks are free, and a request takes 10 ms.
// A request's id is its offset, and times are milliseconds from zero.
#pragma once

#include "storage_agent/scheduler/queued_request.h"
#include "tests/storage_agent/scheduler/modelled_disk.h"

namespace ropewalk {

inline constexpr double kLooseMs = 900;

inline DiskCost FlatDisk() {
  return DiskCost({.capacity_bytes = 1000,
                   .zone_rates = {ByteRate::BytesPerSecond(100)},
                   .positioning = {{0, absl::ZeroDuration()}}});
}

inline DiskState IdleAt(double ms) { return {AtMs(ms), AtMs(ms), 0}; }

inline DiskRequest FlatRequest(RequestClass request_class, uint64_t offset,
                               double deadline_ms = kLooseMs) {
  DiskRequest request{offset, request_class, offset, 1};
  if (HasDeadline(request_class)) request.deadline = AtMs(deadline_ms);
  return request;
}

inline DiskRequest WithSlot(DiskRequest request, double slot_end_ms) {
  request.slot_end = AtMs(slot_end_ms);
  return request;
}

}  // namespace ropewalk
