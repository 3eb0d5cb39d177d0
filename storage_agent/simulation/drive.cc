#include "storage_agent/simulation/drive.h"

#include <algorithm>
#include <utility>

namespace ropewalk::sim {

void Bus::Hold(int rank, absl::Duration time, Events::Action done) {
  waiting_.push_back({rank, time, std::move(done)});
  if (!holder_) GrantNext();
}

void Bus::GrantNext() {
  if (waiting_.empty()) return;
  const auto next = std::ranges::min_element(waiting_, {}, &Waiting::rank);
  holder_ = std::move(next->done);
  events_.After(next->time, [this] {
    const Events::Action done = std::exchange(holder_, nullptr);
    GrantNext();
    done();
  });
  waiting_.erase(next);
}

absl::Time Drive::Serve(const DiskRequest& request, Events::Action done) {
  const bool write = IsWrite(request.request_class);
  absl::Duration time = cost_.ServiceTime(head_, request.offset, request.length, write);
  if (head_ != request.offset) time += Chance::Scaled(model_.rotation, chance_.Between(-0.5, 0.5));
  if (model_.jitter > 0) {
    time = Chance::Scaled(time, 1 + chance_.Between(-model_.jitter, model_.jitter));
  }
  if (model_.retry_one_in > 0 && chance_.OneIn(model_.retry_one_in)) time += 10 * model_.rotation;
  head_ = request.offset + request.length;
  busy_ += time;
  if (bus_ == nullptr) {
    events_.After(time, std::move(done));
    return events_.now() + time;
  }

  const absl::Duration on_bus =
      bus_->buffering() == Bus::Buffering::kNone
          ? cost_.ServiceTime(request.offset, request.offset, request.length, write)
          : bus_->rate().TimeFor(request.length);
  const absl::Duration before = bus_->buffering() == Bus::Buffering::kAfterwards
                                    ? time
                                    : std::max(time - on_bus, absl::ZeroDuration());
  // An agent hands its device a MiB at a time.
  const auto segments = static_cast<int64_t>(DivideRoundingUp(request.length, kMiB));
  events_.After(before, [this, on_bus, segments, done = std::move(done)]() mutable {
    CrossTheBus(segments, on_bus / segments, std::move(done));
  });
  return events_.now() + before + on_bus;
}

void Drive::CrossTheBus(int64_t segments, absl::Duration each, Events::Action done) {
  if (segments == 1) return bus_->Hold(rank_, each, std::move(done));
  bus_->Hold(rank_, each, [=, this, done = std::move(done)]() mutable {
    CrossTheBus(segments - 1, each, std::move(done));
  });
}

}  // namespace ropewalk::sim
