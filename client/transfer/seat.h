#pragma once

#include "absl/status/status.h"
#include "common/trick_play_cost.h"
#include "common/units.h"

namespace ropewalk {

// A job's place at the mediator: its identity and its lease, and for an admitted job its share of
// the disks. A seat moves no bytes. Holding a pointer to one does not keep its job open; the owner
// of the job's reader or writer does that. Used on the distribution agent's loop.
//
// When the job ends or is asked to move, the signal that it was opened with is notified.
class Seat {
 public:
  virtual ~Seat() = default;

  virtual JobId id() const = 0;

  // OK until the job ends, and from then on the reason that it ended.
  virtual const absl::Status& status() const = 0;

  // Gives up the seat, and the job's buffers with it. `why` is not OK. Only the first call counts.
  virtual void End(const absl::Status& why) = 0;

  // Counts one occasion on which the job's viewer was sent bytes after it needed them.
  virtual void ReportLateDelivery() = 0;

  // Says whether the job is now playing at another speed than normal, which costs the processor
  // differently.
  virtual void SetTrickPlay(bool is_on) = 0;
  // Returns whether the processor has time now for `bytes` that the viewer does not need yet. If
  // so, that time is taken.
  virtual bool TryWorkAhead(uint64_t bytes) = 0;

  // What fast forward and rewind cost in this seat, as the mediator last said.
  virtual TrickPlayCost trick_play_cost() const = 0;

  // Whether an operator has cancelled a recording, which its owner should now seal.
  virtual bool is_asked_to_stop() const = 0;

  // Whether this process is draining, so that the job's client should go to another broker.
  virtual bool is_asked_to_move() const = 0;
};

}  // namespace ropewalk
