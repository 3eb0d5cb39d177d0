// All of one disk's queueing policy. Requests with deadlines go straight to the scheduler, and the
// others pass the SpareTimeGate first. The scheduler's cost model is slowed to match the times that
// the disk really takes.
//
// A reserved request that comes long before its window opens is held back. Meanwhile such requests
// go through the gate one at a time, so that together they take the spare time of one editor.
//
// Under MC-QoS, a reserved request whose slot is some seconds off is deferred while the scheduler
// has enough others to make long sweeps. So a disk that is ahead clears its near future first,
// which is where streams start and seek.
//
// The queue is told the time and knows no device, so the daemon and the simulator drive it alike.
// One thread uses it.
#pragma once

#include <algorithm>
#include <deque>
#include <memory>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "storage_agent/queue/calibration.h"
#include "storage_agent/queue/held_requests.h"
#include "storage_agent/queue/spare_time_gate.h"
#include "storage_agent/scheduler/policy.h"

namespace ropewalk {

// A disk that takes longer than this over one request has hung.
inline constexpr absl::Duration kLongestTransfer = absl::Seconds(5);

class DiskQueue {
 public:
  // An early request is released this long before its window opens. So each stream may get that far
  // ahead at the editors' cost, once. That turns idle time into room for the viewers who come
  // later.
  static constexpr absl::Duration kHeadStart = absl::Seconds(24);

  DiskQueue(Policy policy, const DiskCost& cost);

  // Queues `request`. Its id must differ from that of every request that is queued or under way.
  void Add(const DiskRequest& request, absl::Time now);

  // Withdraws a queued request. Returns false if it is not queued, as when Next has returned it.
  bool Remove(uint64_t id);

  // Removes and returns the request to start now, or nothing if none is ready. The request is under
  // way until Finished is called for it, and several may be under way at once.
  std::optional<Dispatch> Next(absl::Time now);

  // After Next has returned nothing, returns when to call it again even if nothing else happens.
  absl::Time HeldUntil() const { return std::min(scheduler_->HeldUntil(), early_.first_time()); }

  // Records that the request `id`, which is under way, has ended. Returns how long the disk spent
  // on it.
  absl::Duration Finished(uint64_t id, absl::Time now);

  // Returns how many times longer recent requests took than the model said; at least 1.
  double Slowdown(absl::Time now) const { return calibration_.Slowdown(now); }

  // Returns the disk time needed by reserved requests that are still queued after their slots
  // ended.
  absl::Duration Arrears(absl::Time now) const;

  // Returns the number of queued requests, without those that are under way.
  size_t size() const {
    return gate_.size() + scheduled_.size() + early_.size() + deferred_.size() -
           (IsOfferAtGate() ? 1 : 0);
  }

 private:
  // A request that is in the scheduler's queue.
  struct Scheduled {
    bool spare = false;     // It has no deadline, and came through the gate.
    absl::Duration charge;  // Its DiskCost::SweepCharge.
    absl::Time slot_end;
  };
  struct UnderWay {
    uint64_t id = 0;
    absl::Time started;
    absl::Duration modelled;
  };

  DiskState StateAt(absl::Time now) const;
  void Schedule(const DiskRequest& request, absl::Time now);
  // Schedules a request with a deadline, or defers it.
  void Accept(const DiskRequest& request, absl::Time now);
  // Schedules the deferred requests that are due, and as many more as the scheduler has use for.
  void ScheduleDeferred(absl::Time now);
  void OpenGate(absl::Time now);
  // Schedules the early requests whose time has come, and offers the next to the gate.
  void ReleaseEarlyRequests(absl::Time now);
  // Takes a request out of `early_`, and out of the gate if it is there. Returns false if it is not
  // early.
  bool RemoveEarly(uint64_t id);
  bool IsOfferAtGate() const { return offered_ && !scheduled_.contains(*offered_); }
  Scheduled Unschedule(uint64_t id);
  void FollowCalibration(absl::Time now);

  const DiskCost cost_;
  const std::unique_ptr<Scheduler> scheduler_;
  SpareTimeGate gate_;
  HeldRequests early_;     // By when they are released.
  HeldRequests deferred_;  // By the ends of their slots.
  const bool defers_;
  // The early request that has been offered to the gate, until it is dispatched or released.
  std::optional<uint64_t> offered_;
  Calibration calibration_;
  double slowdown_in_use_ = 1;  // The factor in the scheduler's present cost model.

  absl::flat_hash_map<uint64_t, Scheduled> scheduled_;
  absl::Duration reserved_backlog_;  // The total charge of the scheduled requests with deadlines.
  size_t spare_queued_ = 0;          // How many scheduled requests have none.

  std::deque<UnderWay> under_way_;
  absl::Time last_finish_ = absl::InfinitePast();
  uint64_t head_ = 0;
};

}  // namespace ropewalk
