// The mechanics of a simulated disk, and of a bus that several share. They keep no data and make no
// choices. One thread uses them.
#pragma once

#include <deque>

#include "storage_agent/scheduler/scheduler.h"
#include "storage_agent/simulation/chance.h"
#include "storage_agent/simulation/disk_models.h"
#include "storage_agent/simulation/events.h"

namespace ropewalk::sim {

// A bus that several drives share. It carries one transfer at a time, and interrupts none.
class Bus {
 public:
  // When a disk wants the bus.
  enum class Buffering {
    kOverlapped,  // Just late enough to finish as the platter does.
    kAfterwards,  // Once the platter has finished.
    kNone,        // For the whole read, at the platter's rate.
  };

  // `events` outlives it.
  Bus(Events& events, ByteRate rate, Buffering buffering = Buffering::kOverlapped)
      : events_(events), rate_(rate), buffering_(buffering) {}

  ByteRate rate() const { return rate_; }
  Buffering buffering() const { return buffering_; }

  // Waits for the bus, holds it for `time`, and calls `done`. Of those that wait, the lowest `rank`
  // goes next, and among equals the first that came.
  void Hold(int rank, absl::Duration time, Events::Action done);

 private:
  struct Waiting {
    int rank;
    absl::Duration time;
    Events::Action done;
  };

  void GrantNext();

  Events& events_;
  const ByteRate rate_;
  const Buffering buffering_;
  std::deque<Waiting> waiting_;
  Events::Action holder_;
};

// The head and platters of one disk, which take as long over a request as its model says.
class Drive {
 public:
  // `events` and `chance` outlive it.
  Drive(Events& events, Chance& chance, const DiskModel& model)
      : events_(events), chance_(chance), model_(model), cost_(model.profile) {}

  // Makes every transfer cross `bus`, which outlives the drive. `rank` is as for Bus::Hold.
  void Attach(Bus* bus, int rank) {
    bus_ = bus;
    rank_ = rank;
  }

  // Begins a request, and calls `done` at its end. The last must have ended. Returns the time at
  // which it will end if it does not have to wait for the bus.
  absl::Time Serve(const DiskRequest& request, Events::Action done);

  const DiskCost& cost() const { return cost_; }
  // The offset at which the latest request ends.
  uint64_t head() const { return head_; }
  // The time spent seeking and transferring, in all the requests begun so far.
  absl::Duration busy() const { return busy_; }

 private:
  void CrossTheBus(int64_t segments, absl::Duration each, Events::Action done);

  Events& events_;
  Chance& chance_;
  const DiskModel model_;
  const DiskCost cost_;
  Bus* bus_ = nullptr;
  int rank_ = 0;
  uint64_t head_ = 0;
  absl::Duration busy_;
};

}  // namespace ropewalk::sim
