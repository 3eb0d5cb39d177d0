// Checks what a client has asked of a recording or a booking, and works out its size and times.
// Pure.
#pragma once

#include "absl/status/status.h"
#include "common/rpc/wire.h"
#include "mediator/admission/busy_tree.h"
#include "mediator/planning/planner.h"
#include "ropewalk/internal/v1/catalog.pb.h"
#include "ropewalk/v1/recording.pb.h"

namespace ropewalk {

// Fails with INVALID_ARGUMENT unless the name, the rate, the duration and the source are usable.
absl::Status CheckRecordingTerms(const v1::RecordingTerms& terms);

// Returns the client-job that records into `layout`, which becomes empty and growing.
ClientJob RecordingJob(const v1::RecordingTerms& terms, ObjectLayout layout);

// Returns the size that the recording will reach at its rate; zero if it is open-ended.
uint64_t PlannedBytes(const v1::RecordingTerms& terms);

// Returns when the booking starts and ends, by the calendar. An open-ended one never ends.
Stretch CalendarTimeOf(const wire::BookingRecord& booking);

}  // namespace ropewalk
