#pragma once

#include "client/policy/processor_budget.h"
#include "common/async/loop.h"
#include "common/async/task.h"
#include "common/observe/metrics.h"

namespace ropewalk {

// Tells `budget`, for ever, how much processor time the loop's thread takes and how late it runs.
// It must run on `loop`, which is a ThreadedLoop. The references outlive the task.
Task<> WatchProcessor(Loop& loop, ProcessorBudget& budget, Metrics& metrics);

}  // namespace ropewalk
