// All of one disk's policy: the gate, the scheduler, and the model kept true to the disk. It is
// told the time and knows no device, so the daemon and a simulation drive it alike. One thread uses
// it.
#pragma once

#include <deque>
#include <memory>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "storage_agent/queue/calibration.h"
#include "storage_agent/queue/spare_time_gate.h"
#include "storage_agent/scheduler/policy.h"

namespace ropewalk {

// A disk that takes longer than this over one request has hung.
inline constexpr absl::Duration kLongestTransfer = absl::Seconds(5);

class DiskQueue {
 public:
  DiskQueue(Policy policy, const DiskCost& cost);

  void Add(const DiskRequest& request, absl::Time now);
  // False once the request has been handed out.
  bool Remove(uint64_t id);

  // The request to start next. Several may be under way at once.
  std::optional<Dispatch> Next(absl::Time now);
  // After Next has given nothing: when to ask again, even if nothing has happened.
  absl::Time HeldUntil() const { return scheduler_->HeldUntil(); }
  // Returns how long the disk spent on it.
  absl::Duration Finished(uint64_t id, absl::Time now);

  double Slowdown(absl::Time now) const { return calibration_.Slowdown(now); }
  // The reserved work that is still queued though its slots have ended.
  absl::Duration Arrears(absl::Time now) const;
  size_t size() const { return gate_.size() + scheduled_.size(); }

 private:
  struct Scheduled {
    bool spare = false;
    absl::Duration charge;
    absl::Time slot_end;
  };
  struct UnderWay {
    uint64_t id = 0;
    absl::Time started;
    absl::Duration modelled;
  };

  DiskState StateAt(absl::Time now) const;
  void Schedule(const DiskRequest& request, absl::Time now);
  void OpenGate(absl::Time now);
  Scheduled Unschedule(uint64_t id);
  void FollowCalibration(absl::Time now);

  const DiskCost cost_;
  const std::unique_ptr<Scheduler> scheduler_;
  SpareTimeGate gate_;
  Calibration calibration_;
  double slowdown_in_use_ = 1;

  absl::flat_hash_map<uint64_t, Scheduled> scheduled_;
  absl::Duration reserved_backlog_;
  size_t spare_queued_ = 0;

  std::deque<UnderWay> under_way_;
  absl::Time last_finish_ = absl::InfinitePast();
  uint64_t head_ = 0;
};

}  // namespace ropewalk
