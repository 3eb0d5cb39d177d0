#pragma once

#include <functional>

#include "common/async/task.h"
#include "common/async/workers.h"

namespace ropewalk {

// Runs `work` on one of `workers`, and returns its result to the task on `loop`. The task may be
// destroyed meanwhile, so `work` must own everything that it uses.
template <typename Result>
Task<Result> RunOffLoop(Loop& loop, Workers& workers, const std::function<Result()>& work) {
  Pending<Result> result(loop);
  workers.Post([work, done = result.callback()] { done(work()); });
  co_return co_await result.Get();
}

}  // namespace ropewalk
