// Experiments on the whole of Ropewalk's policy: planner, admission, allocator and disk queue.

#include "common/recording_pace.h"
#include "common/values.h"
#include "server/simulation/capacity.h"
#include "server/simulation/experiments/experiment.h"

namespace ropewalk::sim {
namespace {

constexpr ByteRate Mbit(double megabits) { return ByteRate::BitsPerSecond(megabits * 1e6); }

struct SoakCase {
  const char* disk;
  size_t disks;
  Redundancy redundancy;
  double rate_scale;  // Multiplies the mix's rates, to suit the disk.
};

constexpr SoakCase kSoakCases[] = {{"nearline", 1, {}, 1},     {"nearline", 4, {}, 2},
                                   {"nearline", 5, {4, 1}, 2}, {"avfs-sata", 2, {1, 1}, 0.5},
                                   {"nearline", 12, {}, 4},    {"ssd", 1, {}, 4},
                                   {"quantum", 4, {}, 0.1},    {"nearline", 7, {4, 2}, 2}};
constexpr uint64_t kMostStrandsInARun = 500'000;

struct SoakOutcome {
  Tally tally;
  double reserved_ratio = 0;
  double busy_ratio = 0;
  double editor_mb_per_second = 0;
};

// Seats are asked for several times faster than they come free, so the cluster stays full.
SoakOutcome Soak(const SoakCase& soak, ClusterSpec cluster, uint64_t strands, uint64_t seed) {
  cluster.disk = DiskModelNamed(soak.disk).value();
  cluster.disk.jitter = 0.1;
  cluster.disk.retry_one_in = 1000;
  cluster.disks = soak.disks;
  cluster.redundancy = soak.redundancy;
  const auto rate = [&](double megabits) { return Mbit(megabits * soak.rate_scale); };
  std::vector<StreamKind> mix = {
      {rate(1.5), 2, false, 2},   {rate(8), 4, false, 1},
      {rate(8), 4, false, 4},     {.rate = rate(8), .weight = 4, .burstiness = 2, .hls = true},
      {rate(19.39), 2, false, 2}, {rate(50), 1, false, 1.5}};
  // A kind that is always refused would keep the others from asking.
  if (IsFastEnoughToRecord(DiskCost(cluster.disk.profile))) mix.push_back({rate(19.39), 1, true});
  Crowd crowd(cluster,
              {.mix = std::move(mix),
               .title_length = absl::Minutes(10),
               .seeks_every = absl::Minutes(5),
               .editors = 4 * soak.disks},
              seed);
  crowd.OfferTheCeilingEvery(absl::Minutes(2));

  Cluster& running = crowd.cluster();
  double reserved = 0;
  double seconds = 0;
  while (running.tally().strands < strands) {
    running.events().RunFor(absl::Seconds(1));
    reserved += running.ReservedRatio();
    ++seconds;
  }
  return {running.tally(), reserved / seconds, running.BusyRatio(),
          static_cast<double>(running.tally().editor_bytes) / seconds / 1e6};
}

uint64_t RefusalsIn(const Tally& tally) {
  uint64_t refusals = 0;
  for (const auto& [resource, count] : tally.refused) refusals += count;
  return refusals;
}

double SeekSeconds(Tally tally, double fraction) {
  if (tally.seek_waits.empty()) return 0;
  std::ranges::sort(tally.seek_waits);
  const auto last = static_cast<double>(tally.seek_waits.size() - 1);
  return absl::ToDoubleSeconds(tally.seek_waits[static_cast<size_t>(fraction * last)]);
}

Table LongSoak(const Knobs& knobs) {
  const uint64_t strands = Count(knobs, "strands");
  const uint64_t runs =
      RoundUp(DivideRoundingUp(strands, kMostStrandsInARun), std::size(kSoakCases));
  Trials trials;
  for (uint64_t run = 0; run < runs; ++run) {
    trials.emplace_back([=]() -> std::vector<Row> {
      const SoakCase& soak = kSoakCases[run % std::size(kSoakCases)];
      const SoakOutcome got =
          Soak(soak, {.overadmission = knobs.at("overadmit")}, DivideRoundingUp(strands, runs),
               Count(knobs, "seed") * 1'000'000 + run);
      const Tally& tally = got.tally;
      return {{run, soak.disk, soak.disks, FormatRedundancy(soak.redundancy), tally.strands,
               tally.admitted, RefusalsIn(tally), tally.seek_waits.size(), SeekSeconds(tally, 0.99),
               SeekSeconds(tally, 1), tally.most_buffer_growth, 100 * got.reserved_ratio,
               100 * got.busy_ratio, absl::ToDoubleMilliseconds(tally.least_margin), tally.misses}};
    });
  }
  return {{"run", "disk", "disks", "redundancy", "strands", "admitted", "refused", "seeks",
           "seek_p99_s", "longest_seek_s", "most_buffer_growth", "reserved_percent", "busy_percent",
           "least_margin_ms", "misses"},
          RunTrials(trials)};
}

Table PromiseByPolicy(const Knobs& knobs) {
  Trials trials;
  for (const Policy policy : AllPolicies()) {
    for (const SoakCase& soak : {kSoakCases[0], kSoakCases[1]}) {
      trials.emplace_back([=]() -> std::vector<Row> {
        const SoakOutcome got =
            Soak(soak, {.policy = policy}, Count(knobs, "strands"), Count(knobs, "seed"));
        return {{PolicyName(policy), soak.disks, got.tally.strands, 100 * got.reserved_ratio,
                 got.editor_mb_per_second, absl::ToDoubleMilliseconds(got.tally.least_margin),
                 got.tally.misses}};
      });
    }
  }
  return {{"policy", "disks", "strands", "reserved_percent", "editor_mb_per_s", "least_margin_ms",
           "misses"},
          RunTrials(trials)};
}

Table BusAsAResource(const Knobs& knobs) {
  Trials trials;
  for (const bool counted : {true, false}) {
    for (const double megabytes : {300, 600, 1200, 2400}) {
      trials.emplace_back([=]() -> std::vector<Row> {
        const ClusterSpec cluster{.disk = Nearline(),
                                  .disks = 12,
                                  .bus_rate = ByteRate::BytesPerSecond(megabytes * 1e6),
                                  .admission_knows_bus = counted};
        const Capacity got = FindCapacity(cluster, {{Mbit(8)}}, 0, Count(knobs, "seed"));
        return {{counted ? "bus counted" : "bus ignored", megabytes, got.streams, got.limit,
                 got.misses}};
      });
    }
  }
  return {{"admission", "bus_mb_per_s", "streams", "limit", "misses"}, RunTrials(trials)};
}

Table CapacityByDisks(ClusterSpec cluster, const std::vector<size_t>& counts, ByteRate rate,
                      const Knobs& knobs) {
  Trials trials;
  for (const size_t disks : counts) {
    cluster.disks = disks;
    trials.emplace_back([=]() -> std::vector<Row> {
      const Capacity got = FindCapacity(cluster, {{rate}}, 0, Count(knobs, "seed"));
      return {{disks, got.streams, static_cast<double>(got.streams) / static_cast<double>(disks),
               got.limit, static_cast<double>(got.memory_bytes) / kGiB,
               got.rate.bits_per_second() / 1e9, got.strands, got.misses}};
    });
  }
  return {{"disks", "streams", "streams_a_disk", "limit", "memory_gib", "gbit_per_s", "strands",
           "misses"},
          RunTrials(trials)};
}

Table PanaViss(const Knobs& knobs) {
  return CapacityByDisks({.disk = Quantum(), .disks_a_machine = 4}, {4, 8, 20, 40, 60}, Mbit(1.5),
                         knobs);
}

Table Scaling(const Knobs& knobs) {
  std::vector<size_t> counts;
  for (const size_t disks : {1, 3, 10, 30, 100, 300, 1000, 3000}) {
    if (disks < Count(knobs, "disks")) counts.push_back(disks);
  }
  counts.push_back(Count(knobs, "disks"));
  return CapacityByDisks({.disk = Nearline()}, counts, Mbit(8), knobs);
}

}  // namespace

std::vector<Experiment> ClusterExperiments() {
  return {{"soak",
           "Everything at once, at the admission limit; fails if a stream misses",
           {kSeedKnob,
            {"strands", "In all", 1e6, 1000, 1e11},
            {"overadmit", "Tell admission that disks are this many times as fast", 1, 0.1, 10}},
           LongSoak,
           {{"Least completion margin", "run", "least_margin_ms", "disk"},
            {"Reserved time", "run", "reserved_percent", "disk"}},
           true},
          {"policies",
           "The soak under each policy: which keep the promise",
           {kSeedKnob, {"strands", "In each run", 200'000, 1000, 1e9}},
           PromiseByPolicy,
           {{"Misses", "disks", "misses", "policy"},
            {"Least completion margin", "disks", "least_margin_ms", "policy"}}},
          {"bus-admission",
           "Twelve disks on a bus, with and without --bus-rate",
           {kSeedKnob},
           BusAsAResource,
           {{"Streams of 8 Mbit/s", "bus_mb_per_s", "streams", "admission"},
            {"Misses", "bus_mb_per_s", "misses", "admission"}}},
          {"panaviss",
           "PanaViSS's servers of four Quantum disks, up to all fifteen",
           {kSeedKnob},
           PanaViss,
           {{"Streams of 1.5 Mbit/s", "disks", "streams"},
            {"For each disk", "disks", "streams_a_disk"}}},
          {"scaling",
           "Capacity against the number of nearline disks",
           {kSeedKnob, {"disks", "In the largest cluster", 1000, 1, 5000}},
           Scaling,
           {{"Streams of 8 Mbit/s", "disks", "streams", "", {}, true, true},
            {"For each disk", "disks", "streams_a_disk", "", {}, true}}}};
}

}  // namespace ropewalk::sim
