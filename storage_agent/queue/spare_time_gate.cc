#include "storage_agent/queue/spare_time_gate.h"

#include <algorithm>

#include "common/block_geometry.h"
#include "common/spare_time.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kNearlyUpToDate = absl::Milliseconds(300);
// This many requests are enough for the scheduler to order into a sweep.
constexpr size_t kMostSpareQueued = 6;
// A journal write may pass while the debt is up to this much, rather than wait until an earlier,
// large request has been paid for.
constexpr absl::Duration kMostJournalDebt = absl::Milliseconds(150);

// Streams that are getting ahead of their windows leave editors this much, rather than the floor.
constexpr double kShareOfWorkAhead = 0.06;

}  // namespace

void SpareTimeGate::Add(const DiskRequest& request, absl::Duration cost) {
  waiting_.emplace(request.awaited ? -absl::InfiniteDuration() : last_tag_ + cost,
                   Waiting{request, cost});
}

bool SpareTimeGate::Remove(uint64_t id) {
  const auto found = std::find_if(waiting_.begin(), waiting_.end(),
                                  [&](const auto& entry) { return entry.second.request.id == id; });
  if (found == waiting_.end()) return false;
  waiting_.erase(found);
  return true;
}

void SpareTimeGate::CreditReservedTime(absl::Duration time, bool is_ahead) {
  credit_ = std::min(credit_ + time * (is_ahead ? kShareOfWorkAhead : kSpareTimeFloor),
                     absl::ZeroDuration());
}

std::optional<DiskRequest> SpareTimeGate::Pass(absl::Duration reserved_backlog,
                                               size_t spare_queued) {
  if (waiting_.empty()) return std::nullopt;
  const auto [tag, next] = *waiting_.begin();
  const bool awaited = next.request.awaited;
  // The blocks of a train go through together, so that they share a seek.
  const size_t most =
      kMostSpareQueued + (next.request.offset == last_end_ ? kBlocksInTrain - 1 : 0);
  if (!awaited && spare_queued >= most) return std::nullopt;
  if (reserved_backlog > kNearlyUpToDate) {
    if (credit_ < (awaited ? -kMostJournalDebt : absl::ZeroDuration())) return std::nullopt;
    credit_ -= next.cost;
  }
  last_tag_ = std::max(last_tag_, tag);
  if (!awaited) last_end_ = next.request.offset + next.request.length;
  waiting_.erase(waiting_.begin());
  return next.request;
}

}  // namespace ropewalk
