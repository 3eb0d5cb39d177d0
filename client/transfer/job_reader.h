// Carries out a read's transfer plan into a circular buffer. A strand is asked for when its window
// opens and the buffer has room. An owner that pauses or falls behind needs to do nothing: when a
// strand's slot has gone by, the rest is planned again, and the seat is kept.
#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "client/transfer/byte_source.h"
#include "client/transfer/gathering.h"
#include "client/transfer/held_job.h"

namespace ropewalk {

// A read of one stretch of an object: evenly at `rate`, or in spare time if that is zero.
wire::OpenReadRequest RangeRead(const std::string& title, ObjectId object, uint64_t offset,
                                uint64_t length, ByteRate rate);

class JobReader final : public HeldJob, public ByteSource {
 public:
  static Task<absl::StatusOr<std::shared_ptr<JobReader>>> Open(
      DistributionAgent& agent, wire::OpenReadRequest request,
      std::shared_ptr<Signal> wake_owner = std::make_shared<Signal>());

  // Up to `most` of the next bytes; none if they have not come yet, or the job has ended.
  absl::Cord Take(uint64_t most) override;
  // The same, but waits. Gives no bytes only when finished.
  Task<absl::StatusOr<absl::Cord>> Read(uint64_t most);
  Task<absl::StatusOr<std::string>> ReadAll();
  bool finished() const { return taken_ == total_bytes_; }

  // Forgets what is buffered, and reads `demand` instead in the same seat.
  // Its times count from `origin` if that is given, and otherwise from as soon as can be.
  void Seek(wire::Demand demand, std::optional<absl::Time> origin) override;
  // Adds to the demand. Its times go on from the last, and count from `origin` if they can.
  void Extend(const wire::Demand& more, absl::Time origin) override;

  // The moment that the demand's times count from, in the plan as it stands. Nothing while a seek
  // is being planned.
  std::optional<absl::Time> origin() const override { return origin_; }

  void Review() override;

 private:
  // A visit that has begun.
  struct Fetch {
    PlannedVisit visit;
    std::optional<Gathering> gathering;  // Until it is complete.
    absl::Cord bytes;                    // From then on, what the owner has yet to take.
  };

  using HeldJob::HeldJob;

  static Task<> Pump(std::shared_ptr<JobReader> self);
  void KeepPaceInANewPlan();
  Task<> PlanTheRest();
  void AskForNext();
  std::vector<Gathering::Outlook> OutlooksOf(const PlannedVisit& visit) const;
  // Asks the members that are due, or completes the fetch, or ends the job.
  void Advance(Fetch& fetch);
  // Advances those whose standbys are due, and returns when the next will be.
  absl::Time AskStandbys();
  bool gathering() const;
  void SetDemand(wire::Demand demand);
  void DropBuffers() override { ring_.clear(); }

  wire::Demand demand_;
  uint64_t total_bytes_ = 0;
  uint64_t asked_ = 0;  // These two count along the demand.
  uint64_t taken_ = 0;
  std::optional<absl::Time> origin_;
  std::optional<absl::Time> origin_to_keep_;  // Set while an extension is not yet planned.
  std::deque<Fetch> ring_;
};

}  // namespace ropewalk
