#pragma once

#include <memory>

#include "common/async/task.h"
#include "common/async/workers.h"
#include "server/broker/playback/playback_run.h"

namespace ropewalk {

// A new run, and the demand that its source must begin with.
struct PlannedRun {
  std::shared_ptr<PlaybackRun> run;
  wire::Demand demand;
};

// Creates and plans runs. Planning goes through every packet, so for a long title it is done on
// another thread, where it holds up no other stream. Used on the broker's loop.
class RunPlanner {
 public:
  // `loop` outlives it.
  explicit RunPlanner(Loop& loop) : loop_(loop) {}

  // Fails as PlaybackRun::Create does.
  Task<absl::StatusOr<PlannedRun>> Plan(const PlayableTitle& title, RunRequest request,
                                        TrickPlayCost cost);

 private:
  Loop& loop_;
  Workers workers_{2};
};

}  // namespace ropewalk
