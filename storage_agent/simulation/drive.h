// The mechanics of a simulated disk, and of a bus that several share. They keep no data and make no
// choices. One thread uses them.
#pragma once

#include <deque>

#include "storage_agent/scheduler/scheduler.h"
#include "storage_agent/simulation/chance.h"
#include "storage_agent/simulation/disk_models.h"
#include "storage_agent/simulation/events.h"

namespace ropewalk::sim {

// Carries one transfer at a time, to its end.
class Bus {
 public:
  // When a disk wants the bus.
  enum class Buffering {
    kOverlapped,  // Just late enough to finish as the platter does.
    kAfterwards,  // Once the platter has finished.
    kNone,        // For the whole read, at the platter's rate.
  };

  Bus(Events& events, ByteRate rate, Buffering buffering = Buffering::kOverlapped)
      : events_(events), rate_(rate), buffering_(buffering) {}

  ByteRate rate() const { return rate_; }
  Buffering buffering() const { return buffering_; }

  // Of those that wait, the lowest `rank` goes next, and then the first that came.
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

class Drive {
 public:
  // The references outlive it.
  Drive(Events& events, Chance& chance, const DiskModel& model)
      : events_(events), chance_(chance), model_(model), cost_(model.profile) {}

  void Attach(Bus* bus, int rank) {
    bus_ = bus;
    rank_ = rank;
  }

  // One at a time. Returns when it should end, if the bus is free.
  absl::Time Serve(const DiskRequest& request, Events::Action done);

  const DiskCost& cost() const { return cost_; }
  uint64_t head() const { return head_; }
  absl::Duration busy() const { return busy_; }  // Seeking and transferring.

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
