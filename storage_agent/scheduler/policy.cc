#include "storage_agent/scheduler/policy.h"

#include <algorithm>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "storage_agent/scheduler/cscan.h"
#include "storage_agent/scheduler/edf.h"
#include "storage_agent/scheduler/mc_qos.h"
#include "storage_agent/scheduler/scan_rt.h"
#include "storage_agent/scheduler/traffic_mixer.h"

namespace ropewalk {
namespace {

template <typename Class>
std::unique_ptr<Scheduler> MakeWithDefaults(const DiskCost& cost) {
  return std::make_unique<Class>(cost);
}

struct PolicyRow {
  Policy policy;
  const char* name;
  std::unique_ptr<Scheduler> (*make)(const DiskCost&);
};

constexpr PolicyRow kPolicyRows[] = {
    {Policy::kMcQos, "mc-qos", MakeWithDefaults<McQos>},
    {Policy::kScanEdf, "scan-edf", MakeWithDefaults<ScanEdf>},
    {Policy::kScanRt, "scan-rt", MakeWithDefaults<ScanRt>},
    {Policy::kEdf, "edf", MakeWithDefaults<Edf>},
    {Policy::kCscan, "cscan", MakeWithDefaults<Cscan>},
    {Policy::kTrafficMixer, "traffic-mixer", MakeWithDefaults<TrafficMixer>},
    {Policy::kTwoQueue, "2-queue", MakeWithDefaults<TwoQueue>},
    {Policy::kThreeQueue, "3-queue", MakeWithDefaults<ThreeQueue>},
};

const PolicyRow& RowOf(Policy policy) {
  const PolicyRow* row = std::ranges::find(kPolicyRows, policy, &PolicyRow::policy);
  ROPEWALK_CHECK(row != std::end(kPolicyRows));
  return *row;
}

}  // namespace

absl::StatusOr<Policy> ParsePolicy(absl::string_view name) {
  std::string names;
  for (const PolicyRow& row : kPolicyRows) {
    if (name == row.name) return row.policy;
    absl::StrAppend(&names, names.empty() ? "" : ", ", row.name);
  }
  return absl::InvalidArgumentError(
      absl::StrCat("no scheduling policy is called \"", name, "\"; choose one of ", names));
}

const char* PolicyName(Policy policy) { return RowOf(policy).name; }

std::vector<Policy> AllPolicies() {
  std::vector<Policy> policies;
  for (const PolicyRow& row : kPolicyRows) policies.push_back(row.policy);
  return policies;
}

std::unique_ptr<Scheduler> MakeScheduler(Policy policy, const DiskCost& cost) {
  return RowOf(policy).make(cost);
}

}  // namespace ropewalk
