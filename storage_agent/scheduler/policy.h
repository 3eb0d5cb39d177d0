// The scheduling policies by name. For other parameters than the defaults, construct the policy's
// own class. Any thread may call these.
#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "common/disk_cost.h"
#include "storage_agent/scheduler/scheduler.h"

namespace ropewalk {

enum class Policy {
  kMcQos,  // The default, and the only one that keeps the admission promise.
  kScanEdf,
  kScanRt,
  kEdf,
  kCscan,
  kTrafficMixer,
  kTwoQueue,
  kThreeQueue,
};

// Returns the policy with this name, such as "mc-qos". The error lists the valid names.
absl::StatusOr<Policy> ParsePolicy(absl::string_view name);

// Returns the name that ParsePolicy accepts for `policy`.
const char* PolicyName(Policy policy);

// Returns every policy, the default first.
std::vector<Policy> AllPolicies();

// Returns an empty scheduler with the policy's default options. It keeps its own copy of `cost`.
std::unique_ptr<Scheduler> MakeScheduler(Policy policy, const DiskCost& cost);

}  // namespace ropewalk
