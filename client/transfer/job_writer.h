#pragma once

#include <memory>
#include <optional>
#include <set>
#include <string>

#include "client/policy/write_schedule.h"
#include "client/transfer/job_plan.h"
#include "client/transfer/strand_sender.h"

namespace ropewalk {

// Returns the request for a write of a new object: at `rate`, or in spare time if that is zero.
// `size_bytes` is empty if the size is not known beforehand.
wire::OpenWriteRequest ObjectWrite(const std::string& title, std::optional<uint64_t> size_bytes,
                                   ByteRate rate);

// Writes a new object from a circular buffer, a stripe at a time, as WriteSchedule decides. It goes
// on without as many columns of a group as there is parity; repair makes them whole later. Used on
// the distribution agent's loop.
class JobWriter final : private JobSeat::Listener {
 public:
  // Asks the mediator to admit the write. The job ends when the result is dropped. `agent` outlives
  // the writer.
  static Task<absl::StatusOr<std::shared_ptr<JobWriter>>> Open(DistributionAgent& agent,
                                                               wire::OpenWriteRequest request);

  // Adds `bytes` to the object, and returns once the buffer has room for more. An error means that
  // the job has ended, as it does if more comes than the size that was announced.
  Task<absl::Status> Append(absl::Cord bytes);

  // Writes what is left, and makes the object durable and readable. Fails if less came than was
  // announced. The object is deleted when the job ends, unless it has been published by then.
  Task<absl::Status> Seal();

  // How much Append has been given, whether or not it has reached the disks.
  uint64_t appended_bytes() const { return schedule_.sent_bytes() + unsent_.size(); }
  // The object's layout, with the columns given up so far. After Seal it has the final size.
  const ObjectLayout& layout() const { return columns_.first_part(); }

  // The job's seat. Holding it does not keep the job open.
  std::shared_ptr<Seat> seat() const { return seat_; }

 private:
  enum class Stage { kAppending, kSealing };

  JobWriter(DistributionAgent& agent, const wire::OpenWriteRequest& request,
            RequestClass request_class, const wire::OpenedJob& opened, JobColumns columns);

  void OnEnded() override;
  void OnDisksSetAside() override;
  void OnStandingChanged() override {}  // The next stripe looks at the plan's standing.

  // The task that sends each stripe once it is full, until the job ends.
  static Task<> Pump(std::shared_ptr<JobWriter> self);
  // Returns when the next stripe is due and the plan has a visit for it, or the job has ended.
  Task<> AwaitSlot(uint64_t length);
  // Gives up a column that is about to make a stripe late, or else waits until one may be, until
  // the pump is woken, or until `until`.
  Task<> WatchStripes(absl::Time until);
  void SendStripe(uint64_t length);
  // Has each disk make its column durable, and waits for them.
  Task<> SyncDisks();
  // Goes on without the column if parity allows, and otherwise ends the job with `why`.
  void GiveUpColumn(size_t column, const absl::Status& why);
  void CountCompletedStripes();

  const absl::Status& status() const { return seat_->status(); }
  uint64_t written_bytes() const { return seat_->bytes_done(); }

  DistributionAgent& agent_;
  const std::shared_ptr<JobSeat> seat_;
  JobColumns columns_;
  StrandSender sender_;
  JobPlan plan_;
  WriteSchedule schedule_;
  Stage stage_ = Stage::kAppending;
  absl::Cord unsent_;
  std::set<size_t> syncing_columns_;
  Signal wake_pump_;
};

}  // namespace ropewalk
