#pragma once

#include "common/async/task.h"

namespace ropewalk {

// Lets the loop's other tasks run, in the middle of long work.
inline Task<> Yield() {
  Signal never;
  co_await never.Wait(Loop::Now());
}

}  // namespace ropewalk
