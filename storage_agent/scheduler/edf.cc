#include "storage_agent/scheduler/edf.h"

namespace ropewalk {

void Edf::Add(const DiskRequest& request, const DiskState& disk) {
  if (!HasDeadline(request.request_class)) {
    aperiodic_.push_back(request);
    return ReleaseAperiodic(ToNanos(disk.now));
  }
  const Nanos deadline = ToNanos(request.deadline);
  queue_.emplace(options_.scan ? Rank{StartOfRound(deadline), request.offset, ++arrivals_}
                               : Rank{deadline, 0, ++arrivals_},
                 request);
}

std::optional<Dispatch> Edf::Next(const DiskState& disk) {
  ReleaseAperiodic(ToNanos(disk.now));
  if (queue_.empty()) {
    if (aperiodic_.empty()) return std::nullopt;
    const Dispatch next{aperiodic_.front()};
    aperiodic_.pop_front();
    return next;
  }
  // The paper's perturbed deadlines: a round is served from its lowest offset up.
  return Dispatch{queue_.extract(queue_.begin()).mapped()};
}

bool Edf::Remove(uint64_t id) {
  return absl::erase_if(queue_, [id](const auto& row) { return row.second.id == id; }) > 0 ||
         std::erase_if(aperiodic_, [id](const DiskRequest& held) { return held.id == id; }) > 0;
}

void Edf::ReleaseAperiodic(Nanos now) {
  if (aperiodic_.empty()) return;
  if (const Nanos round = StartOfRound(now); round != round_) {
    round_ = round;
    released_this_round_ = 0;
  }
  const Nanos deadline = now + ToNanos(options_.aperiodic_deadline);
  for (; !aperiodic_.empty() && released_this_round_ < options_.aperiodic_a_round;
       ++released_this_round_) {
    queue_.emplace(Rank{deadline, 0, ++arrivals_}, aperiodic_.front());
    aperiodic_.pop_front();
  }
}

}  // namespace ropewalk
