#include "storage_agent/scheduler/rescue.h"

#include <algorithm>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

namespace ropewalk {
namespace {

using Strands = std::vector<QueuedRequest>;

void SortBy(Nanos QueuedRequest::* time, Strands& strands) {
  std::ranges::sort(strands, [time](const QueuedRequest& a, const QueuedRequest& b) {
    return std::tie(a.*time, a.request.id) < std::tie(b.*time, b.request.id);
  });
}

// Cuts `strands` into consecutive sweeps and puts them in `plan`, which is empty. A sweep takes the
// next strand unless that delays one of its strands past `aim`. Returns nothing if a strand ends
// after `bound`.
template <typename Aim, typename Bound>
std::optional<ScanQueue> PlanSweeps(const Strands& strands, ScanQueue plan, size_t longest_sweep,
                                    Aim aim, Bound bound) {
  // Ends because an empty sweep takes any strand.
  for (auto next = strands.begin(); next != strands.end();) {
    const size_t first = plan.size();
    const uint64_t head = plan.HeadBefore(first);
    for (; next != strands.end() && plan.size() - first < longest_sweep; ++next) {
      size_t place = first;
      while (place < plan.size() && plan[place].ScanDistance(head) <= next->ScanDistance(head)) {
        ++place;
      }
      if (!plan.Fits(*next, place, aim)) break;
      plan.Insert(place, *next);
    }
    for (size_t i = first; i < plan.size(); ++i) {
      if (plan.finish(i) > bound(plan[i])) return std::nullopt;
    }
  }
  return plan;
}

// Goes through `strands`, which are in deadline order, and returns those that can be on time.
// A strand that cannot be lost takes the time of lossy ones before it, if that is enough.
Strands ShedUntilFeasible(const Strands& strands, ScanQueue plan, size_t most_displaced,
                          LateRequests& late) {
  for (const QueuedRequest& strand : strands) {
    const auto too_late = [&] { return plan.FinishAt(strand, plan.size()) > strand.deadline; };
    std::vector<std::pair<size_t, QueuedRequest>> displaced;
    for (size_t i = plan.size(); !strand.lossy() && i-- > 0 && displaced.size() < most_displaced;) {
      if (!plan[i].lossy()) continue;
      if (!too_late()) break;
      displaced.emplace_back(i, plan.Take(i));
    }
    if (too_late()) {
      for (; !displaced.empty(); displaced.pop_back()) {
        plan.Insert(displaced.back().first, displaced.back().second);
      }
      late.Add(strand);
    } else {
      for (const auto& victim : displaced) late.Add(victim.second);
      plan.Append(strand);
    }
  }
  Strands kept;
  for (size_t i = 0; i < plan.size(); ++i) kept.push_back(plan[i]);
  return kept;
}

ScanQueue InOrder(const Strands& strands, ScanQueue plan) {
  for (const QueuedRequest& strand : strands) plan.Append(strand);
  return plan;
}

// Tries orders from the one that leaves most room for strands yet to arrive to the one that
// leaves least, and takes the first that works.
ScanQueue PlanReserved(const RescueOptions& options, const Strands& as_queued,
                       const ScanQueue& empty, LateRequests& late) {
  const Nanos margin = ToNanos(options.margin);
  const auto slot_end = [](const QueuedRequest& strand) { return strand.slot_end; };
  const auto deadline = [](const QueuedRequest& strand) { return strand.deadline; };
  const auto near_deadline = [margin](const QueuedRequest& strand) {
    return std::max(strand.slot_end, strand.deadline - margin);
  };
  const auto with_room = [margin](const QueuedRequest& strand) {
    return std::max(strand.slot_end, strand.deadline - 3 * margin);
  };
  const auto sweeps = [&](const Strands& strands, auto aim, auto bound) {
    return PlanSweeps(strands, empty, options.longest_sweep, aim, bound);
  };
  const auto unchanged = [&](const Strands& strands) {
    return PlanSweeps(strands, empty, 1, deadline, deadline);
  };

  Strands strands = as_queued;
  SortBy(&QueuedRequest::slot_end, strands);
  if (auto plan = sweeps(strands, slot_end, slot_end)) return *std::move(plan);
  // A stream that opens is often given a slot that the request under way overruns. It may ride in a
  // long sweep, but not so close to its deadline that one retry would make it miss.
  if (auto plan = sweeps(strands, with_room, near_deadline)) return *std::move(plan);
  // The disk is behind its slots. Only long sweeps cost as little as admission charged. But they
  // would use all of an append's short window, so a write keeps what room it can for retries.
  const Strands by_slot = strands;
  SortBy(&QueuedRequest::deadline, strands);
  for (const Nanos room : {7 * margin, 4 * margin, 2 * margin}) {
    const auto sparing_writes = [room](auto time) {
      return [=](const QueuedRequest& strand) {
        return strand.write() ? std::max(strand.slot_end, strand.deadline - room) : time(strand);
      };
    };
    for (const Strands* order : {&by_slot, &std::as_const(strands)}) {
      if (auto plan = sweeps(*order, sparing_writes(near_deadline), sparing_writes(deadline)))
        return *std::move(plan);
    }
    if (std::ranges::none_of(strands, &QueuedRequest::write)) break;
  }
  if (auto plan = sweeps(strands, near_deadline, deadline)) return *std::move(plan);
  if (auto plan = unchanged(as_queued)) return *std::move(plan);

  strands = ShedUntilFeasible(strands, empty, options.longest_sweep, late);
  if (auto plan = sweeps(strands, near_deadline, deadline)) return *std::move(plan);
  return InOrder(strands, empty);
}

}  // namespace

void Rescue(const RescueOptions& options, ScanQueue& queue, LateRequests& late) {
  const ScanQueue empty = queue.EmptyCopy();
  Strands strands;
  strands.reserve(queue.size());
  const auto enlist = [&](const QueuedRequest& strand) {
    const bool hopeless = empty.FinishAt(strand, 0) > strand.deadline;
    hopeless ? late.Add(strand) : strands.push_back(strand);
  };
  const Strands retryable = late.TakeRetryable(empty.TimeBefore(0));
  for (size_t i = 0; i < queue.size(); ++i) {
    if (queue[i].reserved()) enlist(queue[i]);
  }
  std::ranges::for_each(retryable, enlist);

  ScanQueue plan = PlanReserved(options, strands, empty, late);
  // Each planned finish becomes that strand's limit. Some slack is added, or the least jitter would
  // cause another rescue.
  const Nanos play = ToNanos(options.margin) / 2;
  for (size_t i = 0; i < plan.size(); ++i) {
    plan.set_limit(i, std::clamp(plan.finish(i) + play, plan[i].slot_end, plan[i].deadline));
  }
  for (size_t i = 0; i < queue.size(); ++i) {
    if (!queue[i].reserved()) plan.Append(queue[i]);
  }
  queue = std::move(plan);
}

}  // namespace ropewalk
