#include "mediator/jobs/state/job.h"

#include <algorithm>
#include <utility>

#include "mediator/clients/consumer_registry.h"

namespace ropewalk {

Job::Job(Objects objects, wire::ClientJob message, uint64_t bytes_total, absl::Time now)
    : objects_(std::move(objects)),
      message_(std::move(message)),
      opened_at_(now),
      lease_began_(now),
      bytes_total_(bytes_total) {
  message_.clear_demand();
  message_.clear_processor();
  message_.clear_start_seconds();
  objects_.terms.demand = {};
  objects_.terms.start = absl::ZeroDuration();
}

absl::Status Job::SealWrite(const wire::SealRequest& request) {
  if (is_sealed() && !is_recording() && terms().layout.size_bytes == request.size_bytes())
    return absl::OkStatus();
  if (!IsWrite(terms().request_class) || is_sealed() || is_recording())
    return absl::FailedPreconditionError("only a write can be sealed, and only once");
  ObjectLayout layout = terms().layout;
  layout.size_bytes = request.size_bytes();
  layout.in_trains = request.in_trains();
  // A stream that turned out short does not depend on the disks that it never reached.
  layout.disks.resize(std::clamp<uint64_t>(layout.stripe_count(), 1, layout.groups()) *
                      layout.redundancy.members());
  layout.lacking.clear();
  for (const size_t column : request.lacking_columns()) {
    if (column >= layout.disks.size() || layout.BlocksOn(column) == 0) continue;
    layout.lacking.insert(column);
    if (layout.CountInGroup(column, [&](size_t other) { return layout.lacking.contains(other); }) >
        layout.redundancy.parity) {
      return absl::InvalidArgumentError("the object lacks more columns than it has parity");
    }
  }
  Seal();
  bytes_done_ = bytes_total_ = layout.size_bytes;
  objects_.terms.layout = std::move(layout);
  return absl::OkStatus();
}

void Job::Renew(absl::Time now, uint64_t bytes_done) {
  lease_began_ = now;
  bytes_done_ = bytes_done;
}

bool Job::HasLeaseExpired(absl::Time now) const {
  return !lease_began_ || *lease_began_ < now - kLease;
}

void Job::MarkMoved() {
  if (!IsWrite(terms().request_class)) location_ = Location::kMoved;
}

void Job::BeginRecording(JobId id, uint64_t planned_bytes, std::optional<JobId> booking) {
  report_.emplace().set_job_id(Raw(id));
  bytes_total_ = planned_bytes;
  booking_ = booking;
}

absl::Status Job::ApplyReport(const wire::RecordingReport& report) {
  if (!is_recording() || (is_sealed() && !report.has_sealed_bytes()))
    return absl::FailedPreconditionError("the job is not recording");
  report_ = report;
  if (report.has_sealed_bytes()) Seal();
  return absl::OkStatus();
}

}  // namespace ropewalk
