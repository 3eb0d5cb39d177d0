// Aref, Kamel and Ghandeharizadeh, "Disk Scheduling in Video Editing Systems": figures 15 to 19.

#include "storage_agent/scheduler/mc_qos.h"

#include <cmath>
#include <deque>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "server/simulation/experiments/experiment.h"
#include "storage_agent/scheduler/scan_rt.h"
#include "storage_agent/scheduler/write_rate_estimator.h"
#include "storage_agent/simulation/paper_disk.h"

namespace ropewalk::sim {
namespace {

constexpr absl::Duration kUserSlot = absl::Milliseconds(350);
constexpr uint64_t kPageBytes = 64 * kKiB;
constexpr int kDisksInAServer = 4;

struct Users {
  int count = 0;  // Half of them watch.
  bool editors_read = true;

  RequestClass ClassOf(int user) const {
    if (user % 2 == 0) return RequestClass::kRdl;
    return editors_read && user % 4 == 1 ? RequestClass::kRnn : RequestClass::kWnn;
  }
};

using MakePolicy = std::function<std::unique_ptr<Scheduler>(const DiskCost&)>;

template <typename Class, typename... Options>
MakePolicy PolicyWith(Options... options) {
  return [=](const DiskCost& cost) { return std::make_unique<Class>(cost, options...); };
}

struct Mean {
  double sum = 0;
  double count = 0;

  void Add(double value) {
    sum += value;
    ++count;
  }
  double value() const { return sum / count; }
};

struct ServerOutcome {
  Mean missed_percent;
  Mean read_ms;
  Mean write_ms;
  Mean rate_error_percent;  // The error of the running estimate of the write rate.
};

double WritesASecondOnADisk(const Users& users) {
  return users.count / (users.editors_read ? 4.0 : 2.0) / kDisksInAServer /
         absl::ToDoubleSeconds(kUserSlot);
}

// Each user asks once in each slot, at any moment in it, for any page of any disk.
ServerOutcome RunServer(const Users& users, const MakePolicy& policy,
                        const ArtificialDeadlineOptions& options, const Knobs& knobs) {
  DiskModel model = Quantum();
  model.rotation = absl::ZeroDuration();  // The paper charges every request half a turn exactly.
  const DiskCost cost(model.profile);
  Events events;
  Chance workload(Count(knobs, "seed"));  // Separate, so every policy meets the same requests.
  Chance mechanics(Count(knobs, "seed") + 1);
  ServerOutcome outcome;
  absl::flat_hash_map<uint64_t, absl::Time> arrivals;
  const auto observe = [&](const DiskRequest& request, bool missed) {
    const absl::Duration delay = events.now() - arrivals.extract(request.id).mapped();
    if (HasDeadline(request.request_class)) return outcome.missed_percent.Add(missed ? 100 : 0);
    (IsWrite(request.request_class) ? outcome.write_ms : outcome.read_ms)
        .Add(absl::ToDoubleMilliseconds(delay));
  };
  std::deque<PaperDisk> disks;
  for (int i = 0; i < kDisksInAServer; ++i) {
    disks.emplace_back(events, mechanics, model, policy(cost), observe);
  }

  WriteRateEstimator first_disks_rate(options.rate_window, options.rate_threshold);
  uint64_t last_id = 0;
  const auto ask = [&](int user) {
    DiskRequest request{++last_id, users.ClassOf(user),
                        workload.Below(model.profile.capacity_bytes / kPageBytes) * kPageBytes,
                        kPageBytes};
    if (HasDeadline(request.request_class)) request.deadline = events.now() + kUserSlot;
    arrivals[request.id] = events.now();
    const uint64_t disk = workload.Below(kDisksInAServer);
    disks[disk].Add(request);
    if (disk != 0 || !IsWrite(request.request_class)) return;
    first_disks_rate.RecordArrival(events.now());
    const double rate =
        options.fixed_writes_per_second.value_or(first_disks_rate.writes_per_second());
    outcome.rate_error_percent.Add(100 * std::abs(rate / WritesASecondOnADisk(users) - 1));
  };
  const auto slots = static_cast<int64_t>(absl::Seconds(knobs.at("seconds")) / kUserSlot);
  for (int64_t slot = 0; slot < slots; ++slot) {
    for (int user = 0; user < users.count; ++user) {
      events.After(workload.UpTo(kUserSlot), [&ask, user] { ask(user); });
    }
    events.RunFor(kUserSlot);
  }
  events.RunUntil(absl::InfiniteFuture());  // So that the delays of starved requests count.
  return outcome;
}

Table ThreePolicies(const Knobs& knobs) {
  const std::pair<const char*, MakePolicy> policies[] = {
      {"mc-qos", PolicyWith<McQos>()},
      {"2-queue", PolicyWith<TwoQueue>()},
      {"3-queue", PolicyWith<ThreeQueue>()},
      {"2-queue, one partition", PolicyWith<TwoQueue>(ScanRt::Scan::kOnePartition)}};
  Trials trials;
  for (const bool editors_read : {true, false}) {
    for (const auto& policy : policies) {
      for (const int users : {40, 48, 56, 60, 64, 68, 72, 76, 80}) {
        trials.emplace_back([=]() -> std::vector<Row> {
          const ServerOutcome got = RunServer({users, editors_read}, policy.second, {}, knobs);
          return {{policy.first, editors_read, users, got.missed_percent.value(),
                   got.read_ms.value(), got.write_ms.value()}};
        });
      }
    }
  }
  return {{"policy", "with_r_nn", "users", "r_dl_missed_percent", "r_nn_delay_ms", "w_nn_delay_ms"},
          RunTrials(trials)};
}

Table WriteRateEstimates(const Knobs& knobs) {
  Trials trials;
  for (const size_t slots : {20, 6}) {
    for (const int users : {64, 72, 80}) {
      const auto add = [&](const std::string& name, ArtificialDeadlineOptions options) {
        options.write_slots = slots;
        trials.emplace_back([=]() -> std::vector<Row> {
          const ServerOutcome got = RunServer(
              {users}, PolicyWith<McQos>(McQosOptions{.deadlines = options}), options, knobs);
          return {{name, slots, users, got.rate_error_percent.value(), got.missed_percent.value(),
                   got.write_ms.value()}};
        });
      };
      add("exact", {.fixed_writes_per_second = WritesASecondOnADisk({users})});
      add("1.5 times", {.fixed_writes_per_second = 1.5 * WritesASecondOnADisk({users})});
      for (const size_t window : {10, 20, 40})
        add(absl::StrCat("last ", window), {.rate_window = window});
      add("all so far", {.rate_window = SIZE_MAX});
    }
  }
  return {{"estimate", "write_buffers", "users", "error_percent", "r_dl_missed_percent",
           "w_nn_delay_ms"},
          RunTrials(trials)};
}

}  // namespace

std::vector<Experiment> McQosExperiments() {
  const std::vector<Knob> knobs = {kSeedKnob, {"seconds", "Of each run", 1800, 1, 1e5}};
  return {
      {"mc-qos",
       "MC-QoS against 2-Queue and 3-Queue, through saturation",
       knobs,
       ThreePolicies,
       {{"R_nn delay", "users", "r_nn_delay_ms", "policy", {{"with_r_nn", "true"}}, false, true},
        {"R_dl misses with no R_nn",
         "users",
         "r_dl_missed_percent",
         "policy",
         {{"with_r_nn", "false"}}},
        {"W_nn delay", "users", "w_nn_delay_ms", "policy", {{"with_r_nn", "true"}}}}},
      {"write-rate",
       "What MC-QoS loses by a poor estimate of the write rate",
       knobs,
       WriteRateEstimates,
       {{"20 write buffers", "users", "r_dl_missed_percent", "estimate", {{"write_buffers", "20"}}},
        {"6 write buffers", "users", "r_dl_missed_percent", "estimate", {{"write_buffers", "6"}}},
        {"Error of the estimate",
         "users",
         "error_percent",
         "estimate",
         {{"write_buffers", "20"}}}}}};
}

}  // namespace ropewalk::sim
