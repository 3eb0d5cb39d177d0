// Le Moal, Molaro and Campello, "A Real-Time File System for Constrained Quality of Service
// Applications": figures 12 to 18. C-SCAN stands in for their cfq: both serve at once, and neither
// knows a deadline.

#include <algorithm>

#include "absl/strings/str_format.h"
#include "server/simulation/experiments/experiment.h"
#include "server/simulation/experiments/video_recorder.h"

namespace ropewalk::sim {
namespace {

constexpr absl::Duration kRecorderRun = absl::Hours(1);
constexpr std::pair<int, int> kRecorderLoads[] = {{2, 0}, {4, 0}, {6, 0}, {8, 0},
                                                  {0, 2}, {2, 2}, {4, 2}, {6, 2}};

std::string LoadName(const RecorderLoad& load) {
  return absl::StrFormat("%dr%dw", load.playbacks, load.recordings);
}

double MarginMs(const RecorderOutcome& outcome, double fraction) {
  const auto last = static_cast<double>(outcome.margins.size() - 1);
  return absl::ToDoubleMilliseconds(outcome.margins[static_cast<size_t>(fraction * last)]);
}

RecorderOutcome RunOnANewDisk(const RecorderLoad& load, const Knobs& knobs) {
  return VideoRecorder(Allocation::kZoneRoundRobin, Count(knobs, "seed")).Run(load, kRecorderRun);
}

// A trial for each of the paper's workloads under each policy.
Trials ForEachLoad(const std::function<std::vector<Row>(const RecorderLoad&)>& rows_of) {
  Trials trials;
  for (const Policy policy : {Policy::kTrafficMixer, Policy::kCscan}) {
    for (const auto& [playbacks, recordings] : kRecorderLoads) {
      trials.emplace_back(
          [rows_of, load = RecorderLoad{policy, playbacks, recordings}] { return rows_of(load); });
    }
  }
  return trials;
}

Table MarginDistributions(const Knobs& knobs) {
  return {{"policy", "load", "percentile", "margin_ms"},
          RunTrials(ForEachLoad([&](const RecorderLoad& load) {
            const RecorderOutcome outcome = RunOnANewDisk(load, knobs);
            std::vector<Row> rows;
            for (const int percentile : {0, 1, 10, 25, 50, 75, 90, 100}) {
              rows.push_back({PolicyName(load.policy), LoadName(load), percentile,
                              MarginMs(outcome, percentile / 100.0)});
            }
            return rows;
          }))};
}

Table Utilisation(const Knobs& knobs) {
  return {{"policy", "playbacks", "recordings", "utilisation_percent"},
          RunTrials(ForEachLoad([&](const RecorderLoad& load) -> std::vector<Row> {
            return {{PolicyName(load.policy), load.playbacks, load.recordings,
                     100 * RunOnANewDisk(load, knobs).utilisation}};
          }))};
}

Table Ageing(const Knobs& knobs) {
  constexpr int kHoursAStep = 50;
  Trials trials;
  for (const RecorderLoad load :
       {RecorderLoad{.playbacks = 8}, {.playbacks = 4, .recordings = 2}}) {
    for (const Allocation allocation : {Allocation::kZoneRoundRobin, Allocation::kSequential}) {
      trials.emplace_back([=] {
        VideoRecorder recorder(allocation, Count(knobs, "seed"));
        std::vector<Row> rows;
        for (int hours = 0; hours <= 10 * kHoursAStep; hours += kHoursAStep) {
          rows.push_back({allocation == Allocation::kSequential ? "sequential" : "zone-round-robin",
                          LoadName(load), hours,
                          100 * recorder.Run(load, kRecorderRun).utilisation});
          recorder.Age(absl::Hours(kHoursAStep));
        }
        return rows;
      });
    }
  }
  return {{"allocation", "load", "hours_recorded", "utilisation_percent"}, RunTrials(trials)};
}

Table Disturbances(const Knobs& knobs) {
  constexpr std::pair<Disturbance, const char*> kDisturbances[] = {
      {Disturbance::kNone, "none"},
      {Disturbance::kDelete, "delete"},
      {Disturbance::kPhotos, "photos"}};
  Trials trials;
  for (const Policy policy : {Policy::kTrafficMixer, Policy::kCscan}) {
    for (const auto& disturbance : kDisturbances) {
      for (const int playbacks : {2, 4, 6}) {
        trials.emplace_back([=]() -> std::vector<Row> {
          const RecorderOutcome outcome =
              RunOnANewDisk({policy, playbacks, 2, disturbance.first}, knobs);
          return {{PolicyName(policy), disturbance.second, playbacks, 2, MarginMs(outcome, 0),
                   absl::ToDoubleSeconds(outcome.disturbance_took)}};
        });
      }
    }
  }
  return {{"policy", "disturbance", "playbacks", "recordings", "least_margin_ms", "took_seconds"},
          RunTrials(trials)};
}

}  // namespace

std::vector<Experiment> AvfsExperiments() {
  return {
      {"avfs-margins",
       "Completion margins under the traffic mixer and C-SCAN",
       {kSeedKnob},
       MarginDistributions,
       {{"Traffic mixer", "margin_ms", "percentile", "load", {{"policy", "traffic-mixer"}}},
        {"C-SCAN", "margin_ms", "percentile", "load", {{"policy", "cscan"}}}}},
      {"avfs-utilisation",
       "How busy high-definition streams keep a disk",
       {kSeedKnob},
       Utilisation,
       {{"No recordings", "playbacks", "utilisation_percent", "policy", {{"recordings", "0"}}},
        {"Two recordings", "playbacks", "utilisation_percent", "policy", {{"recordings", "2"}}}}},
      {"avfs-ageing",
       "Zone-round-robin against sequential allocation, as a disk ages",
       {kSeedKnob},
       Ageing,
       {{"Eight playbacks",
         "hours_recorded",
         "utilisation_percent",
         "allocation",
         {{"load", "8r0w"}}},
        {"Four playbacks, two recordings",
         "hours_recorded",
         "utilisation_percent",
         "allocation",
         {{"load", "4r2w"}}}}},
      {"avfs-disturbance",
       "What a delete or a copy of photos does to streams",
       {kSeedKnob},
       Disturbances,
       {{"A delete", "playbacks", "least_margin_ms", "policy", {{"disturbance", "delete"}}},
        {"A hundred photos",
         "playbacks",
         "least_margin_ms",
         "policy",
         {{"disturbance", "photos"}}}}}};
}

}  // namespace ropewalk::sim
