// One open job, reserved or in spare time, and the states that it goes through until it ends.
// Not thread-safe: the caller holds the job lock (see job_services.h).
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "mediator/disks/collector.h"
#include "mediator/planning/planner.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

class Job {
 public:
  // Where a job's objects are: its terms, the address of each column's agent, and the holds that
  // keep those columns from being deleted.
  struct Objects {
    ClientJob terms;
    std::vector<std::string> agents;
    std::vector<Collector::Hold> holds;
  };

  // Makes an open job whose lease begins at `now`. The demand and the start are not kept, since
  // each new plan brings its own.
  Job(Objects objects, wire::ClientJob message, uint64_t bytes_total, absl::Time now);

  const ClientJob& terms() const { return objects_.terms; }
  const std::vector<std::string>& agents() const { return objects_.agents; }
  // The request as its client sent it, which names the title, the consumer and the token.
  const wire::ClientJob& message() const { return message_; }
  absl::Time opened_at() const { return opened_at_; }
  uint64_t bytes_done() const { return bytes_done_; }
  // Zero for a write of unknown length.
  uint64_t bytes_total() const { return bytes_total_; }

  // Whether the job has written all that it will. It still holds its object, but not its seat.
  bool is_sealed() const {
    return state_ == State::kSealed || state_ == State::kSealedAndCancelled;
  }
  // Whether the job has been told to stop. It keeps its seat until it is closed or its lease runs
  // out, because until its client knows, its strands keep coming.
  bool is_cancelled() const {
    return state_ == State::kCancelled || state_ == State::kSealedAndCancelled;
  }
  // Whether the job holds a share of its disks' time.
  bool is_reserved() const { return HasDeadline(terms().request_class) && !is_sealed(); }
  // Whether this is a write, other than a recording, whose object may now be read and published.
  bool is_finished_write() const { return state_ == State::kSealed && !is_recording(); }

  // Marks the job as cancelled, whether or not it is sealed. Nothing undoes this.
  void Cancel() { state_ = is_sealed() ? State::kSealedAndCancelled : State::kCancelled; }
  // Seals a write at the size that it reached. Repeating a seal with the same size succeeds and
  // changes nothing. Fails for a read or a recording, or if too many columns are lacking.
  absl::Status SealWrite(const wire::SealRequest& request);

  // Starts a new lease at `now`, and keeps the client's count of bytes.
  void Renew(absl::Time now, uint64_t bytes_done);
  // Ends the lease early, for a client that says that it is leaving.
  void ForfeitLease() { lease_began_.reset(); }
  bool HasLeaseExpired(absl::Time now) const;

  // Whether the job's objects, or their agents, may have moved since its client was last told.
  bool must_follow() const { return location_ == Location::kMoved; }
  // Asks a read to follow its objects. Does nothing to a write, whose disks never change.
  void MarkMoved();
  // Stops asking the job to follow.
  void MarkFollowed() { location_ = Location::kKnown; }
  // Replaces the job's objects, and lets go of the columns that it held before.
  void MoveTo(Objects objects) { objects_ = std::move(objects); }

  bool is_recording() const { return report_.has_value(); }
  // The recorder's last report. Nothing unless the job is a recording.
  const std::optional<wire::RecordingReport>& report() const { return report_; }
  // The booking that the job records. Nothing if it was not booked.
  std::optional<JobId> booking() const { return booking_; }
  // Makes the new write `id` a recording, for which `planned_bytes` of space are held.
  void BeginRecording(JobId id, uint64_t planned_bytes, std::optional<JobId> booking);
  // Keeps the report, and seals the recording if the report has its sealed size. Fails if the job
  // is not a recording, or if a report of progress comes after the seal.
  absl::Status ApplyReport(const wire::RecordingReport& report);

 private:
  enum class State { kOpen, kSealed, kCancelled, kSealedAndCancelled };
  enum class Location { kKnown, kMoved };

  void Seal() { state_ = is_cancelled() ? State::kSealedAndCancelled : State::kSealed; }

  Objects objects_;
  wire::ClientJob message_;
  absl::Time opened_at_;
  std::optional<absl::Time> lease_began_;  // Nothing once the lease is forfeited.
  uint64_t bytes_done_ = 0;
  uint64_t bytes_total_;
  State state_ = State::kOpen;
  Location location_ = Location::kKnown;
  std::optional<wire::RecordingReport> report_;
  std::optional<JobId> booking_;
};

}  // namespace ropewalk
