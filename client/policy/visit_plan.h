// A job's transfer plan, in the form in which the distribution agent carries it out.
//
// This folder holds the distribution agent's decisions. Its classes take the time as an argument
// and know no loop, RPC or payload, so that the daemon and the simulator both run them.
#pragma once

#include <cstdint>
#include <deque>

#include "absl/container/inlined_vector.h"
#include "absl/time/time.h"
#include "common/object_layout.h"

namespace ropewalk {

// One transfer to or from one disk. In spare time all three of its times are the infinite future.
struct PlannedStrand {
  uint64_t sequence = 0;  // Its number in the job. A new plan goes on from the last that was begun.
  absl::Time slot_start = absl::InfiniteFuture();  // The slot is the disk time reserved for it.
  absl::Time slot_end = absl::InfiniteFuture();
  absl::Time deadline = absl::InfiniteFuture();
};

// The transfer of one stretch of one stripe. It has a strand for each member of the stripe, that
// is, for each of its data and parity blocks.
struct PlannedVisit {
  uint64_t offset = 0;  // In the object.
  uint64_t length = 0;
  absl::Time earliest;  // When its window opens.
  absl::Time deadline = absl::InfiniteFuture();
  absl::InlinedVector<PlannedStrand, 1> strands;  // By member.
  size_t part = 0;                                // Which of the job's objects it lies in.
  bool joined = false;  // It is in a train with the visit before it, and is begun with that one.

  // Whether the visit has missed its deadline if it is completed at `now`.
  bool IsLateAt(absl::Time now) const { return now > deadline; }

  // The number of a member's block in `object`, which is the visit's own.
  uint64_t BlockOf(const ObjectLayout& object, uint32_t member) const {
    return object.BlockOf(object.StripeAt(offset), member);
  }
  // The column of `object` that holds that block.
  size_t ColumnOf(const ObjectLayout& object, uint32_t member) const {
    return object.DiskIndexOf(BlockOf(object, member));
  }
};

// The visits that a job has not yet begun, in the order in which their bytes are used.
class VisitPlan {
 public:
  // The stretch of an object that a strand moves, and when its window opens.
  struct Stretch {
    size_t part = 0;
    uint64_t offset = 0;
    uint64_t length = 0;
    absl::Time earliest;
    bool joined = false;
  };

  // Drops the visits, to make way for those of a new plan with this start and buffer.
  void Reset(absl::Time start, uint64_t buffer_bytes);

  // Adds a strand, in order of sequence. Each visit is made of `members` strands in a row.
  void AddStrand(const Stretch& stretch, const PlannedStrand& strand, uint32_t members);

  // Gives a strand another slot. Does nothing unless the strand is in the plan.
  void MoveSlot(uint64_t sequence, absl::Time slot_start, absl::Time slot_end);

  // Drops the visits, and keeps the start and the buffer.
  void Clear() { visits_.clear(); }

  bool empty() const { return visits_.empty(); }
  // The visit to begin next. The plan must not be empty.
  const PlannedVisit& next() const { return visits_.front(); }

  // The length of the next visit and of those that are joined to it. The plan must not be empty.
  uint64_t NextTrainBytes() const;
  // Whether it is too late to begin the next visit without taking a disk from another job. The
  // plan must not be empty.
  bool HasMissedNextSlot(absl::Time now) const;

  // Removes the next visit and returns it. The plan must not be empty.
  PlannedVisit BeginNext();

  // The sequence number after those of every visit that has begun.
  uint64_t next_sequence() const { return next_sequence_; }
  // When the client may begin to use, or must begin to make, the first byte that was planned.
  absl::Time start() const { return start_; }
  // The size of the client's circular buffer.
  uint64_t buffer_bytes() const { return buffer_bytes_; }

 private:
  std::deque<PlannedVisit>::const_iterator EndOfNextTrain() const;

  std::deque<PlannedVisit> visits_;
  absl::Time start_;
  uint64_t buffer_bytes_ = 0;
  uint64_t next_sequence_ = 0;
};

}  // namespace ropewalk
