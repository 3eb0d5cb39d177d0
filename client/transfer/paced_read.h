#pragma once

#include <memory>
#include <utility>

#include "client/policy/viewer_clock.h"
#include "client/transfer/job_reader.h"

namespace ropewalk {

// Fails for an edit, which has no bytes of its own.
absl::Status CheckHasBytes(const wire::TitleRecord& title);

// A range of a title's stored bytes, handed over at the rate that was reserved, or as fast as spare
// time allows. Its job ends when it is destroyed. Used on the distribution agent's loop.
class PacedRead {
 public:
  // Checks `request` against `title`, which is the one that it names, and asks the mediator to
  // admit the read. `token` is the id of the access token that the job counts against, or zero.
  static Task<absl::StatusOr<PacedRead>> Open(DistributionAgent& agent,
                                              const wire::TitleRecord& title,
                                              const v1::GetRequest& request, uint64_t token = 0);

  // Waits until the next portion is due, and returns it. Returns no bytes only when finished(), and
  // the seat's status if the job has ended.
  Task<absl::StatusOr<absl::Cord>> Next();

  // Whether Next has returned the whole range.
  bool finished() const { return reader_->finished(); }
  // The job's seat. Holding it does not keep the job open.
  const std::shared_ptr<Seat>& seat() const { return seat_; }

 private:
  PacedRead(const Clock& clock, std::shared_ptr<JobReader> reader, std::shared_ptr<Signal> wake,
            ByteRate rate, absl::Time not_before)
      : clock_(&clock),
        reader_(std::move(reader)),
        seat_(reader_->seat()),
        wake_(std::move(wake)),
        rate_(rate),
        not_before_(not_before),
        viewer_(std::max(not_before, *reader_->origin())) {}

  const Clock* clock_;
  std::shared_ptr<JobReader> reader_;
  std::shared_ptr<Seat> seat_;
  std::shared_ptr<Signal> wake_;  // The signal that the reader was opened with.
  ByteRate rate_;
  absl::Time not_before_;
  ViewerClock viewer_;
  uint64_t bytes_returned_ = 0;
};

}  // namespace ropewalk
