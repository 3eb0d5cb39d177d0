#include "server/broker/playback/run_planner.h"

#include <functional>

#include "common/async/off_loop.h"
#include "common/check.h"

namespace ropewalk {

Task<absl::StatusOr<PlannedRun>> RunPlanner::Plan(const PlayableTitle& title, RunRequest request,
                                                  TrickPlayCost cost) {
  constexpr size_t kManyPackets = 20'000;
  const std::function<absl::StatusOr<PlannedRun>()> plan = [title, request,
                                                            cost]() -> absl::StatusOr<PlannedRun> {
    ASSIGN_OR_RETURN(const std::shared_ptr<PlaybackRun> run,
                     PlaybackRun::Create(title, request, cost));
    return PlannedRun{run, run->PlanAhead(cost)};
  };
  // A growing index may be read only on the loop.
  if (title.live != nullptr || title.index->lead().packets.size() < kManyPackets) co_return plan();
  co_return co_await RunOffLoop(loop_, workers_, plan);
}

}  // namespace ropewalk
