#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "client/policy/read_schedule.h"
#include "client/policy/stripe_read.h"
#include "client/transfer/byte_source.h"
#include "client/transfer/job_plan.h"
#include "client/transfer/strand_sender.h"

namespace ropewalk {

// Returns the request for a read of one stretch of an object: evenly at `rate`, or in spare time
// if that is zero. `title` is for the list of jobs and for error messages.
wire::OpenReadRequest RangeRead(const std::string& title, ObjectId object, uint64_t offset,
                                uint64_t length, ByteRate rate);

// The source of bytes that reads from the disks. It carries out a read's transfer plan into a
// circular buffer, as ReadSchedule and StripeRead decide. An owner that pauses or falls behind
// needs to do nothing: the rest is planned again, and the seat is kept, as it is across a Seek.
// Used on the distribution agent's loop.
class JobReader final : public ByteSource, private JobSeat::Listener {
 public:
  // Asks the mediator to admit the read, and starts it. The job ends when the result is dropped.
  // `wake_owner` is notified when there may be more to take, when origin() changes, and when the
  // job ends or is asked to move. `agent` outlives the reader.
  static Task<absl::StatusOr<std::shared_ptr<JobReader>>> Open(
      DistributionAgent& agent, wire::OpenReadRequest request,
      std::shared_ptr<Signal> wake_owner = std::make_shared<Signal>());

  void Seek(wire::Demand demand, std::optional<absl::Time> origin) override;
  void Extend(const wire::Demand& more, absl::Time origin) override;
  absl::Cord Take(uint64_t most) override;
  std::optional<absl::Time> origin() const override { return schedule_.origin(); }

  // Waits for the next bytes, and returns up to `most` of them. Returns none only when finished(),
  // and the seat's status if the job has ended.
  Task<absl::StatusOr<absl::Cord>> Read(uint64_t most);
  // Reads until finished(), and returns all of those bytes.
  Task<absl::StatusOr<std::string>> ReadAll();
  // Whether the whole demand has been taken. The job stays open, for a Seek or an Extend.
  bool finished() const { return schedule_.bytes_left() == 0; }

  // The job's seat. Holding it does not keep the job open.
  std::shared_ptr<Seat> seat() const { return seat_; }

 private:
  // A visit that has begun, and that the owner has not yet taken whole.
  struct BufferedVisit {
    StripeRead read;
    std::vector<std::optional<absl::Cord>> answers;  // By member, until the read is complete.
    absl::Cord untaken;                              // Empty until the read is complete.
  };

  JobReader(DistributionAgent& agent, const wire::ClientJob& job, RequestClass request_class,
            const wire::OpenedJob& opened, JobColumns columns, std::shared_ptr<Signal> wake_owner);

  void OnEnded() override { DiscardVisits(); }
  void OnDisksSetAside() override;
  void OnStandingChanged() override { wake_pump_.Notify(); }

  // The task that takes the schedule's steps until the job ends.
  static Task<> Pump(std::shared_ptr<JobReader> self);
  Task<> ReplanTheRest();
  // Whether this is a read in spare time whose next visit must wait, because admitted streams need
  // the processor. If it need not wait, the visit's cost is taken from the time that is spare.
  bool GivesWayToStreams(absl::Time now);
  void BeginVisit();
  // Drops the plan, the strands that are on their way, and the buffer.
  void DiscardVisits();

  // Asks the members of an incomplete visit that are due, or ends the job if too many have failed.
  void AskMembers(BufferedVisit& buffered);
  // Asks the standbys whose slots have come, and returns when the next will.
  absl::Time AskStandbys();
  void OnAnswer(BufferedVisit& buffered, uint32_t member, absl::StatusOr<absl::Cord> answer);
  void CompleteVisit(BufferedVisit& buffered);
  StripeRead::Outlooks OutlooksOf(const PlannedVisit& visit) const;
  bool HasIncompleteVisit() const;

  DistributionAgent& agent_;
  const std::shared_ptr<JobSeat> seat_;
  JobColumns columns_;
  StrandSender sender_;
  JobPlan plan_;
  ReadSchedule schedule_;
  std::deque<BufferedVisit> buffer_;
  Signal wake_pump_;
  absl::Time began_visit_at_ = absl::InfinitePast();
};

}  // namespace ropewalk
