#pragma once

#include <functional>
#include <memory>

#include "storage_agent/simulation/drive.h"

namespace ropewalk::sim {

// A drive with a scheduler alone in front of it, as the papers have it: the next request is chosen
// when the last has ended, and a lost one is dropped. One thread uses it.
class PaperDisk {
 public:
  // Called for each request as it ends or is dropped. `missed` is true if it was dropped, or ended
  // after its deadline.
  using Observer = std::function<void(const DiskRequest&, bool missed)>;

  // `events` and `chance` outlive it.
  PaperDisk(Events& events, Chance& chance, const DiskModel& model,
            std::unique_ptr<Scheduler> scheduler, Observer observer)
      : events_(events),
        drive_(events, chance, model),
        scheduler_(std::move(scheduler)),
        observer_(std::move(observer)) {}
  PaperDisk(const PaperDisk&) = delete;
  PaperDisk& operator=(const PaperDisk&) = delete;

  // Queues a request. Those that arrive in one instant are all queued before any is chosen.
  void Add(const DiskRequest& request);

  Drive& drive() { return drive_; }

 private:
  DiskState State() const {
    return {events_.now(), std::max(events_.now(), free_at_), drive_.head()};
  }
  void ChooseAt(absl::Time time);
  void Choose();

  Events& events_;
  Drive drive_;
  const std::unique_ptr<Scheduler> scheduler_;
  const Observer observer_;
  std::optional<DiskRequest> serving_;
  absl::Time free_at_ = absl::InfinitePast();
  absl::Time choosing_at_ = absl::InfiniteFuture();
};

}  // namespace ropewalk::sim
