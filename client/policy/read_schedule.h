#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "absl/time/time.h"
#include "client/policy/demand_span.h"
#include "client/policy/visit_plan.h"

namespace ropewalk {

// Decides when a read begins its next visit, and when the rest of it must be planned again.
//
// It follows two positions in the demand: how far the disks have been asked, and how far the client
// has taken. What lies between them fills the circular buffer. A visit begins when its window has
// opened and the buffer has room. If by then its slot has gone by, as after a pause, the rest is
// planned again.
class ReadSchedule {
 public:
  enum class Step {
    kReplan,       // Call BeginReplan, replace the plan, and call FinishReplan.
    kIdle,         // Every visit of the plan has begun.
    kAwaitRoom,    // Wait for the client to take bytes.
    kAwaitWindow,  // Wait until the next visit's `earliest`.
    kBeginVisit,   // Call BeginVisit.
  };

  // What a new plan must cover: the demand from the first byte that the client has not taken.
  struct Rest {
    std::vector<DemandSpan> spans;    // Their seconds count from when that byte is used.
    uint64_t held_bytes = 0;          // How many of the first bytes have been asked for already.
    absl::Duration after_origin;      // When that byte is used, by the whole demand's seconds.
    std::optional<absl::Time> start;  // The start to keep; empty for as soon as possible.
  };

  // A read that is kEarly begins a visit whenever its buffer has room, even before the window
  // opens. The disk then serves it in spare time, or else in its window.
  enum class Pace { kInWindows, kEarly };

  // Begins with a demand that has been planned, and whose seconds count from `origin`.
  ReadSchedule(std::vector<DemandSpan> demand, absl::Time origin, Pace pace = Pace::kInWindows);

  // Returns what the reader should do at `now`.
  Step NextStep(const VisitPlan& plan, absl::Time now) const;

  // Removes the next visit from `plan`, which must not be empty, and gives it room in the buffer.
  PlannedVisit BeginVisit(VisitPlan& plan);

  // Records that the client has taken `bytes` more out of the buffer.
  void RecordTaken(uint64_t bytes) { taken_ += bytes; }

  // How many more bytes the client must take before the next visit fits, with the rest of its
  // train; zero if it fits now. Any visit fits in an empty buffer. `plan` must not be empty.
  uint64_t BytesShortOfRoom(const VisitPlan& plan) const;

  // Replaces the demand and empties the buffer. The caller drops the plan and the visits under way.
  // The next plan is asked to keep `origin`, if that is given.
  void Seek(std::vector<DemandSpan> demand, std::optional<absl::Time> origin);

  // Adds spans to the end of the demand, and asks for a plan that keeps `origin`.
  void Extend(const std::vector<DemandSpan>& more, absl::Time origin);

  // Asks for a new plan with the present origin, so that the mediator reserves slots for a plan
  // that it does not know. A client that is paused or behind has no pace to keep, so for it this
  // does nothing: it will be planned again when it goes on.
  void ReplanAtSamePace(const VisitPlan& plan, absl::Time now);

  // Returns what to ask the mediator for.
  Rest BeginReplan();
  // Takes the origin from `plan`, which was made for `rest`. Leave it uncalled if there has been a
  // Seek since BeginReplan.
  void FinishReplan(const Rest& rest, const VisitPlan& plan);

  // The moment that the demand's seconds count from. Empty from a Seek until it has been planned.
  std::optional<absl::Time> origin() const { return origin_; }
  // The client's position in the demand. Extend forgets the spans behind it, and so lowers it.
  uint64_t taken_bytes() const { return taken_; }
  // How much of the demand the client has yet to take.
  uint64_t bytes_left() const { return total_bytes_ - taken_; }

 private:
  Rest RestOfDemand() const;

  Pace pace_;
  std::vector<DemandSpan> demand_;
  uint64_t total_bytes_ = 0;
  uint64_t asked_ = 0;
  uint64_t taken_ = 0;
  std::optional<absl::Time> origin_;
  std::optional<absl::Time> origin_to_keep_;  // Set from when a new plan is wanted to BeginReplan.
};

}  // namespace ropewalk
