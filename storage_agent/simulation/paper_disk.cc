#include "storage_agent/simulation/paper_disk.h"

#include <utility>

namespace ropewalk::sim {

void PaperDisk::Add(const DiskRequest& request) {
  scheduler_->Add(request, State());
  if (!serving_) ChooseAt(events_.now());
}

void PaperDisk::ChooseAt(absl::Time time) {
  if (time >= choosing_at_) return;
  choosing_at_ = time;
  events_.At(time, [this] {
    choosing_at_ = absl::InfiniteFuture();
    Choose();
  });
}

void PaperDisk::Choose() {
  while (!serving_) {
    const std::optional<Dispatch> next = scheduler_->Next(State());
    if (!next) return ChooseAt(scheduler_->HeldUntil());
    if (next->lost) {
      observer_(next->request, true);
      continue;
    }
    serving_ = next->request;
    free_at_ = drive_.Serve(*serving_, [this] {
      const DiskRequest request = *serving_;
      observer_(request, events_.now() > request.deadline);
      serving_.reset();
      Choose();
    });
  }
}

}  // namespace ropewalk::sim
