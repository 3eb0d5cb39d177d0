// Alderman and Diallo's raw reads: the streams that one disk supports in rounds, beside the two
// bounds that they give. `ropewalkd probe` compares their I/O methods on a real disk.

#include <cmath>

#include "server/simulation/experiments/experiment.h"
#include "storage_agent/scheduler/policy.h"
#include "storage_agent/simulation/paper_disk.h"

namespace ropewalk::sim {
namespace {

constexpr ByteRate kMpeg1Rate = ByteRate::BitsPerSecond(1.5e6);
constexpr int kRounds = 100;

// The streams are spread over the disk, and each round is due when the last is used up.
bool RoundsKeepUp(int streams, uint64_t block, uint64_t seed) {
  const DiskModel model = AldermanDiallo();
  Events events;
  Chance chance(seed);
  bool kept_up = true;
  PaperDisk disk(events, chance, model, MakeScheduler(Policy::kEdf, DiskCost(model.profile)),
                 [&](const DiskRequest& /*request*/, bool missed) { kept_up &= !missed; });
  const absl::Duration period = kMpeg1Rate.TimeFor(block);
  for (uint64_t round = 0, id = 0; round < kRounds; ++round) {
    for (int stream = 0; stream < streams; ++stream) {
      const uint64_t offset = model.profile.capacity_bytes / streams * stream + round * block;
      disk.Add({++id, RequestClass::kRdl, offset, block, events.now() + period});
    }
    events.RunFor(period);
  }
  return kept_up;
}

Table Rounds(const Knobs& knobs) {
  const ByteRate sequential = DiskCost(AldermanDiallo().profile).mean_rate();
  Table table{{"by", "block_kb", "streams"}};
  for (const uint64_t block : {62'500, 125'000, 250'000, 500'000, 1'000'000}) {
    int streams = 0;
    while (RoundsKeepUp(streams + 1, block, Count(knobs, "seed"))) ++streams;
    // The paper puts the disk maker's figures into the formula, and not its own timings.
    const double formula = RoundFormula(block, kMpeg1Rate, ByteRate::BitsPerSecond(120e6),
                                        absl::Milliseconds(8.33 + 0.6), absl::Milliseconds(17));
    const double block_kb = static_cast<double>(block) / 1000;
    table.rows.push_back({"simulation", block_kb, streams});
    table.rows.push_back({"round formula", block_kb, std::floor(formula)});
    table.rows.push_back(
        {"sequential rate", block_kb,
         std::floor(sequential.bytes_per_second() / kMpeg1Rate.bytes_per_second())});
  }
  return table;
}

}  // namespace

std::vector<Experiment> AldermanDialloExperiments() {
  return {{"round-formula",
           "Streams served in rounds, beside the round formula and the sequential rate",
           {kSeedKnob},
           Rounds,
           {{"Streams of 1.5 Mbit/s", "block_kb", "streams", "by"}}}};
}

}  // namespace ropewalk::sim
