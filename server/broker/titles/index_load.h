#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "absl/status/statusor.h"
#include "common/async/task.h"
#include "common/clock.h"
#include "server/media/index/media_index.h"

namespace ropewalk {

// One read of an index from the disks, for which several tasks may wait. Used on the broker's loop.
class IndexLoad {
 public:
  using Result = absl::StatusOr<std::shared_ptr<const MediaIndex>>;

  // Records that the read was refused a reservation, and goes on in spare time.
  void RecordRefusal(absl::Status refusal) {
    refusal_ = std::move(refusal);
    changed_.Notify();
  }

  void Finish(Result result) {
    result_ = std::move(result);
    changed_.Notify();
  }

  // Waits for the result. Spare time promises nothing, so for a read in spare time it waits only
  // until `until`, and then fails with the refusal.
  Task<Result> Await(const Clock& clock, absl::Time until) {
    while (!result_) {
      if (!refusal_.ok() && clock.Now() >= until) co_return refusal_;
      co_await changed_.Wait(refusal_.ok() ? absl::InfiniteFuture() : until);
    }
    co_return *result_;
  }

 private:
  absl::Status refusal_;
  std::optional<Result> result_;
  Signal changed_;
};

}  // namespace ropewalk
