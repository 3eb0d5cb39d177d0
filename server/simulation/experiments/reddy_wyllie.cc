// Reddy and Wyllie, "I/O Issues in a Multimedia System": figures 1 to 3.

#include <cmath>
#include <deque>

#include "absl/container/flat_hash_map.h"
#include "server/simulation/experiments/experiment.h"
#include "storage_agent/scheduler/edf.h"
#include "storage_agent/scheduler/policy.h"
#include "storage_agent/simulation/paper_disk.h"

namespace ropewalk::sim {
namespace {

constexpr ByteRate kCdRomRate = ByteRate::BytesPerSecond(150 * 1024);
constexpr ByteRate kScsiRate = ByteRate::BytesPerSecond(10e6);
constexpr absl::Duration kAperiodicGap = absl::Milliseconds(200);
// Request sizes, each with the number of streams at which the paper compares response times.
constexpr std::pair<int, int> kTracksAndFairLoad[] = {{1, 8}, {2, 12}, {5, 15}, {15, 18}};

struct PeriodicLoad {
  Policy policy = Policy::kScanEdf;
  int tracks = 1;
  bool deferred = false;
  int disks = 1;
  std::optional<Bus::Buffering> bus;
};

struct PeriodicOutcome {
  bool missed = false;
  double aperiodic_ms = 0;
};

std::unique_ptr<Scheduler> SchedulerForRounds(const PeriodicLoad& load, const DiskCost& cost,
                                              absl::Duration period, double bound) {
  if (load.policy == Policy::kCscan) return MakeScheduler(load.policy, cost);
  const double allowed = std::ceil(bound * absl::FDivDuration(period, kAperiodicGap));
  return std::make_unique<Edf>(cost, EdfOptions{.scan = load.policy == Policy::kScanEdf,
                                                .round = period,
                                                .aperiodic_a_round = static_cast<size_t>(allowed)});
}

PeriodicOutcome RunPeriodic(const PeriodicLoad& load, int streams, const Knobs& knobs,
                            uint64_t seed, bool stop_at_miss) {
  const DiskModel model = Allicat();
  const uint64_t length = load.tracks * kAllicatTrackBytes;
  const absl::Duration period = absl::Nanoseconds(ToNanos(kCdRomRate.TimeFor(length)));
  Events events;
  Chance chance(seed);
  Bus bus(events, kScsiRate, load.bus.value_or(Bus::Buffering::kOverlapped));

  PeriodicOutcome outcome;
  absl::flat_hash_map<uint64_t, absl::Time> aperiodic_arrivals;
  absl::Duration waited;
  double answered = 0;
  const auto observe = [&](const DiskRequest& request, bool missed) {
    outcome.missed |= missed;
    if (missed && stop_at_miss) events.Stop();
    if (HasDeadline(request.request_class)) return;
    waited += events.now() - aperiodic_arrivals.extract(request.id).mapped();
    ++answered;
  };

  uint64_t last_id = 0;
  const auto anywhere = [&](uint64_t bytes) {
    return chance.Below(model.profile.capacity_bytes / bytes) * bytes;
  };
  std::deque<PaperDisk> disks;
  for (int rank = 0; rank < load.disks; ++rank) {
    PaperDisk& disk = disks.emplace_back(
        events, chance, model,
        SchedulerForRounds(load, DiskCost(model.profile), period, knobs.at("aperiodic-bound")),
        observe);
    if (load.bus) disk.drive().Attach(&bus, rank);
    events.Every(
        [&] { return chance.Exponential(kAperiodicGap); },
        [&] {
          aperiodic_arrivals[++last_id] = events.now();
          disk.Add({last_id, RequestClass::kRnn, anywhere(kAllicatTrackBytes), kAllicatTrackBytes});
        });
  }
  events.Every([&] { return period; },
               [&] {
                 const absl::Time deadline = events.now() + (load.deferred ? 2 : 1) * period;
                 for (int stream = 0; stream < streams; ++stream) {
                   disks[stream % load.disks].Add(
                       {++last_id, RequestClass::kRdl, anywhere(length), length, deadline});
                 }
               });
  events.RunFor(period * knobs.at("requests"));
  outcome.aperiodic_ms = absl::ToDoubleMilliseconds(waited) / answered;
  return outcome;
}

// Counts down from the media's rate, since a run that misses is over at once.
int MostStreams(const PeriodicLoad& load, const Knobs& knobs) {
  int streams = load.disks * static_cast<int>(Allicat().profile.zone_rates[0].bytes_per_second() /
                                              kCdRomRate.bytes_per_second());
  for (uint64_t run = 0; run < Count(knobs, "runs"); ++run) {
    const uint64_t seed = Count(knobs, "seed") * 1000 + run;
    while (streams > 0 && RunPeriodic(load, streams, knobs, seed, true).missed) --streams;
  }
  return streams;
}

Table StreamsByPolicy(const Knobs& knobs) {
  Trials trials;
  for (const Policy policy : {Policy::kEdf, Policy::kCscan, Policy::kScanEdf}) {
    for (const bool deferred : {false, true}) {
      for (const auto& size : kTracksAndFairLoad) {
        trials.emplace_back([=]() -> std::vector<Row> {
          const PeriodicLoad load{policy, size.first, deferred};
          return {
              {PolicyName(policy), load.tracks, deferred, MostStreams(load, knobs),
               RunPeriodic(load, size.second, knobs, Count(knobs, "seed"), false).aperiodic_ms}};
        });
      }
    }
  }
  return {{"policy", "tracks", "deferred", "streams", "aperiodic_ms"}, RunTrials(trials)};
}

Table StreamsOnABus(const Knobs& knobs) {
  constexpr std::pair<Bus::Buffering, const char*> kBufferings[] = {
      {Bus::Buffering::kOverlapped, "overlapped"},
      {Bus::Buffering::kAfterwards, "afterwards"},
      {Bus::Buffering::kNone, "unbuffered"}};
  Trials trials;
  for (const bool deferred : {false, true}) {
    for (const auto& size : kTracksAndFairLoad) {
      trials.emplace_back([=] {
        const int alone = MostStreams({Policy::kScanEdf, size.first, deferred}, knobs);
        std::vector<Row> rows;
        for (const auto& [buffering, name] : kBufferings) {
          const int three =
              MostStreams({Policy::kScanEdf, size.first, deferred, 3, buffering}, knobs);
          rows.push_back({name, size.first, deferred, alone, three, 1.0 * three / alone});
        }
        return rows;
      });
    }
  }
  return {{"transfer", "tracks", "deferred", "one_disk", "three_disks", "ratio"},
          RunTrials(trials)};
}

}  // namespace

std::vector<Experiment> ReddyWyllieExperiments() {
  const std::vector<Knob> knobs = {
      kSeedKnob,
      {"requests", "Of each stream, in a run", 50'000, 10, 1e8},
      {"runs", "A count must hold in this many; the paper has 20", 1, 1, 1000},
      {"aperiodic-bound", "Aperiodic requests that go first in a round, over their mean", 2, 0,
       1000}};
  return {{"reddy-wyllie",
           "Streams and aperiodic response under EDF, C-SCAN and Scan-EDF",
           knobs,
           StreamsByPolicy,
           {{"Deadlines not deferred", "tracks", "streams", "policy", {{"deferred", "false"}}},
            {"Deadlines deferred", "tracks", "streams", "policy", {{"deferred", "true"}}},
            {"Aperiodic response, deferred",
             "tracks",
             "aperiodic_ms",
             "policy",
             {{"deferred", "true"}}}}},
          {"bus-contention",
           "Three disks on one SCSI bus against one disk, under Scan-EDF",
           knobs,
           StreamsOnABus,
           {{"Deadlines not deferred", "tracks", "ratio", "transfer", {{"deferred", "false"}}},
            {"Deadlines deferred", "tracks", "ratio", "transfer", {{"deferred", "true"}}}}}};
}

}  // namespace ropewalk::sim
