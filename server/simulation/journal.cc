#include "server/simulation/journal.h"

#include <algorithm>
#include <utility>

#include "common/recording_pace.h"

namespace ropewalk::sim {

void DiskJournal::Sync(absl::Time deadline, Events::Action done) {
  waiting_for_next_.push_back(std::move(done));
  const absl::Time due = std::max(events_.now(), std::min(deadline, last_began_ + kCommitPeriod));
  if (due >= due_) return;
  due_ = due;
  events_.At(due, [this] { BeginIfDue(); });
}

void DiskJournal::BeginIfDue() {
  const absl::Time now = events_.now();
  if (open_copies_ > 0 || now < due_) return;
  due_ = absl::InfiniteFuture();
  last_began_ = now;
  waiting_for_this_ = std::exchange(waiting_for_next_, {});
  const uint64_t last_sector = disk_.drive().cost().profile().capacity_bytes - kSectorBytes;
  for (const uint64_t offset : {uint64_t{0}, last_sector}) {
    ++open_copies_;
    disk_.Add({.request_class = RequestClass::kWdn,
               .offset = offset,
               .length = kSectorBytes,
               .deadline = now + kCommitWindow,
               .slot_end = now + kCommitWindow / 2},
              [this] { FinishCopy(); });
  }
}

void DiskJournal::FinishCopy() {
  if (--open_copies_ > 0) return;
  for (const Events::Action& done : std::exchange(waiting_for_this_, {})) done();
  BeginIfDue();
}

}  // namespace ropewalk::sim
