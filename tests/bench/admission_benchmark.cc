// The time to admit one title of variable bit rate, with many jobs active on many disks.
#include <benchmark/benchmark.h>

#include <random>

#include "mediator/admission/admission.h"

namespace ropewalk {
namespace {

// A span for every 0.3 s, as the packager gives, at 8 Mbit/s in the mean.
ClientJob Film(int64_t minutes, uint64_t disks, std::mt19937_64& random) {
  constexpr double kSpanSeconds = 0.3;
  ClientJob job{.request_class = RequestClass::kRdl, .rate = ByteRate::BitsPerSecond(8e6)};
  std::vector<Span> spans(minutes * 200);
  double time = 0;
  for (Span& span : spans) {
    span = {job.layout.size_bytes, 150'000 + random() % 300'000, time, time + kSpanSeconds};
    job.layout.size_bytes += span.length;
    time = span.to_seconds;
  }
  job.demand = Demand(std::move(spans));
  const uint64_t first = random();
  for (uint64_t i = 0; i < disks; ++i)
    job.layout.disks.push_back(DiskId{(first % disks + i) % disks});
  return job;
}

void AdmitFilm(benchmark::State& state) {
  const auto jobs = static_cast<uint64_t>(state.range(0));
  const auto disks = static_cast<uint64_t>(state.range(1));
  const DiskCost drive({8000 * kGiB,
                        {ByteRate::BytesPerSecond(180e6)},
                        {{0, absl::Milliseconds(5)}, {1, absl::Milliseconds(22)}}});
  const Consumer broker{1, 1000 * kGiB, ByteRate::BitsPerSecond(1e12)};
  Admission admission;
  for (uint64_t disk = 0; disk < disks; ++disk) admission.AddDisk(DiskId{disk}, HexId(disk), drive);

  std::mt19937_64 random(1);
  absl::Time now = absl::UnixEpoch();
  for (uint64_t id = 1; id <= jobs; ++id, now += absl::Milliseconds(20)) {
    if (admission.Admit(JobId{id}, Film(120, disks, random), broker, now).refusal) {
      return state.SkipWithError("a standing job was refused");
    }
  }
  const ClientJob film = Film(state.range(2), disks, random);
  while (state.KeepRunning()) {
    const Verdict verdict = admission.Admit(JobId{0}, film, broker, now);
    state.PauseTiming();
    if (verdict.refusal) return state.SkipWithError("the film was refused");
    state.counters["strands"] = static_cast<double>(verdict.plan.strands.size());
    admission.Release(JobId{0});
    state.ResumeTiming();
  }
}

BENCHMARK(AdmitFilm)
    ->ArgNames({"jobs", "disks", "minutes"})
    ->Args({1000, 60, 120})
    ->Args({1000, 60, 1200})
    ->Args({10'000, 600, 120})
    ->Args({10'000, 600, 1200})
    ->Iterations(200)
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace ropewalk
