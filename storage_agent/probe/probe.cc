#include "storage_agent/probe/probe.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/block_geometry.h"
#include "common/check.h"
#include "common/clock.h"
#include "common/errors.h"
#include "google/protobuf/util/json_util.h"
#include "storage_agent/device/measure.h"
#include "storage_agent/probe/methods.h"

namespace ropewalk {
namespace {

constexpr uint32_t kProbeVersion = 1;
constexpr uint64_t kTrialBlocks[] = {256 * kKiB, kMiB, 4 * kMiB, 8 * kMiB};
constexpr uint64_t kTrialRounds = 3;
constexpr absl::Duration kTrialRound = absl::Milliseconds(500);
constexpr uint64_t kFewestReaders = 4;
constexpr uint64_t kMostReaders = 512;

// A real round lasts seconds, so this samples one: fewer readers, spread over the whole disk and
// each reading on from round to round.
absl::StatusOr<ByteRate> TimeRounds(const DiskFile& file, const DiskCost& cost,
                                    const ReadMethod& method, uint64_t block) {
  const auto in_a_round = static_cast<uint64_t>(kTrialRound / cost.SweepCharge(block, false));
  const uint64_t readers = std::min(std::clamp(in_a_round, kFewestReaders, kMostReaders),
                                    file.size_bytes / (kTrialRounds * block));
  const uint64_t spacing = RoundDown(file.size_bytes / readers, 64 * kKiB);
  const uint64_t first = RoundDown((spacing - kTrialRounds * block) / 2, 64 * kKiB);
  std::vector<uint64_t> offsets(readers);

  posix_fadvise(file.descriptor.get(), 0, 0, POSIX_FADV_DONTNEED);
  const SteadyClock clock;
  const absl::Time began = clock.Now();
  for (uint64_t round = 0; round < kTrialRounds; ++round) {
    for (uint64_t i = 0; i < readers; ++i) offsets[i] = first + i * spacing + round * block;
    RETURN_IF_ERROR(method.read_round(offsets, block));
  }
  return ByteRate::BytesPerSecond(static_cast<double>(readers * kTrialRounds * block) /
                                  absl::ToDoubleSeconds(clock.Now() - began));
}

void AddAccuracyWarnings(const DiskFile& file, wire::ProbeReport& report) {
  if (!file.direct) {
    report.add_warnings("its file system has no O_DIRECT, so the page cache flatters it");
  }
  const off_t hole = lseek(file.descriptor.get(), 0, SEEK_HOLE);
  if (hole >= 0 && static_cast<uint64_t>(hole) < file.size_bytes) {
    report.add_warnings("the file has holes, which read far faster than data");
  }
}

uint32_t WholeStreams(double streams) { return static_cast<uint32_t>(std::min(streams, 4e9)); }

}  // namespace

absl::StatusOr<wire::ProbeReport> ProbeDisk(const std::string& path, ByteRate stream_rate) {
  ASSIGN_OR_RETURN(const DiskFile file, OpenDiskFileToRead(path));
  std::unique_ptr<Device> device = MakeUringDevice(file);
  if (device == nullptr) device = MakePreadDevice(file);
  ASSIGN_OR_RETURN(const DiskProfile profile, MeasureDiskByReading(*device, SteadyClock()));
  const DiskCost cost(profile);
  const auto streams_in = [&](ByteRate rate) {
    return WholeStreams(rate.bytes_per_second() / stream_rate.bytes_per_second());
  };

  wire::ProbeReport report;
  report.set_version(kProbeVersion);
  *report.mutable_profile() = ToWire(profile);
  report.set_stream_bits_per_second(stream_rate.bits_per_second());
  report.set_sequential_streams(streams_in(cost.mean_rate()));
  AddAccuracyWarnings(file, report);
  for (const ReadMethod& method : ReadMethodsFor(file)) {
    for (const uint64_t block : kTrialBlocks) {
      const absl::StatusOr<ByteRate> rate = TimeRounds(file, cost, method, block);
      if (!rate.ok()) {
        report.add_warnings(std::string(InContext(method.name, rate.status()).message()));
        break;
      }
      wire::ProbeReport::Trial& trial = *report.add_trials();
      trial.set_method(method.name);
      trial.set_block_bytes(block);
      trial.set_bytes_per_second(rate->bytes_per_second());
      trial.set_streams(streams_in(*rate));
      trial.set_formula_streams(WholeStreams(cost.StreamsInARound(block, stream_rate)));
    }
  }
  posix_fadvise(file.descriptor.get(), 0, 0, POSIX_FADV_DONTNEED);
  return report;
}

std::string ProbeReportToJson(const wire::ProbeReport& report) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  std::string json;
  ROPEWALK_CHECK(google::protobuf::util::MessageToJsonString(report, &json, options).ok());
  return json;
}

absl::StatusOr<DiskProfile> ProfileFromProbeJson(const std::string& json) {
  google::protobuf::util::JsonParseOptions options;
  options.ignore_unknown_fields = true;
  wire::ProbeReport report;
  if (!google::protobuf::util::JsonStringToMessage(json, &report, options).ok() ||
      report.version() == 0) {
    return absl::InvalidArgumentError("it is not what `ropewalkd probe --json` prints");
  }
  if (report.version() != kProbeVersion) {
    return absl::InvalidArgumentError(absl::StrCat(
        "it has version ", report.version(), ", and this program reads version ", kProbeVersion));
  }
  return FromWire(report.profile());
}

}  // namespace ropewalk
