#include <fstream>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "common/check.h"
#include "common/values.h"
#include "server/simulation/capacity.h"
#include "server/simulation/table.h"
#include "server/tools/tool.h"
#include "storage_agent/probe/probe.h"

namespace ropewalk {
namespace {

constexpr uint64_t kMostSimulatedDisks = 5000;
constexpr double kMostSimulatedStreams = 1e6;

absl::StatusOr<sim::DiskModel> ModelFromProbe(const std::string& path) {
  std::ifstream file(path);
  if (!file) return ErrnoStatus("cannot read " + Quoted(path));
  std::string json(kMiB, '\0');
  json.resize(file.read(json.data(), kMiB).gcount());
  const absl::StatusOr<DiskProfile> profile = ProfileFromProbeJson(json);
  RETURN_IF_ERROR(InContext(Quoted(path), profile.status()));
  return sim::Measured(*profile);
}

absl::StatusOr<sim::ClusterSpec> ClusterOf(const ToolArguments& arguments) {
  if (arguments.Has("--model") && arguments.Has("--profile")) {
    return absl::InvalidArgumentError("give --model or --profile, not both");
  }
  sim::ClusterSpec cluster{.disk = sim::Nearline()};
  const auto disks = CountBetween(1, kMostSimulatedDisks);
  RETURN_IF_ERROR(arguments.Read("--model", sim::DiskModelNamed, cluster.disk));
  RETURN_IF_ERROR(arguments.Read("--profile", ModelFromProbe, cluster.disk));
  RETURN_IF_ERROR(arguments.Read("--disks", disks, cluster.disks));
  RETURN_IF_ERROR(arguments.Read("--disks-per-machine", disks, cluster.disks_a_machine));
  RETURN_IF_ERROR(arguments.Read("--redundancy", ParseRedundancy, cluster.redundancy));
  RETURN_IF_ERROR(arguments.Read("--policy", ParsePolicy, cluster.policy));
  RETURN_IF_ERROR(arguments.Read("--bus-rate", ParseRate, cluster.bus_rate));
  RETURN_IF_ERROR(arguments.Read("--link-rate", ParseRate, cluster.link_rate));
  RETURN_IF_ERROR(arguments.Read("--memory", ParseSize, cluster.memory_bytes));
  if (cluster.redundancy.members() > cluster.disks) {
    return absl::InvalidArgumentError(absl::StrFormat("%s needs at least %d disks",
                                                      FormatRedundancy(cluster.redundancy),
                                                      cluster.redundancy.members()));
  }
  return cluster;
}

absl::StatusOr<std::vector<sim::StreamKind>> MixOf(const ToolArguments& arguments,
                                                   const sim::ClusterSpec& cluster) {
  std::vector<sim::StreamKind> mix;
  double parts = 0;
  double bytes_per_second = 0;
  const std::vector<std::string> given =
      arguments.Has("--streams") ? arguments.All("--streams") : std::vector<std::string>{"8Mbit"};
  for (const std::string& list : given) {
    for (const absl::string_view text : absl::StrSplit(list, ',')) {
      const absl::StatusOr<sim::StreamKind> kind = sim::ParseStreamKind(text);
      RETURN_IF_ERROR(InContext("--streams", kind.status()));
      mix.push_back(*kind);
      parts += kind->weight;
      bytes_per_second += kind->rate.bytes_per_second() * kind->weight;
    }
  }
  const double ceiling = DiskCost(cluster.disk.profile).mean_rate().bytes_per_second() *
                         static_cast<double>(cluster.disks) * parts / bytes_per_second;
  if (ceiling <= kMostSimulatedStreams) return mix;
  return absl::InvalidArgumentError(
      absl::StrFormat("that could be %.0f streams, and at most %.0f are simulated; try fewer disks",
                      ceiling, kMostSimulatedStreams));
}

void PrintCapacity(const sim::Capacity& got, const std::vector<sim::StreamKind>& mix,
                   uint64_t usable_bytes, bool json) {
  sim::Table kinds{{"bits_per_second", "records", "streams"}};
  for (size_t i = 0; i < mix.size(); ++i) {
    kinds.rows.push_back({mix[i].rate.bits_per_second(), mix[i].records, got.streams_by_kind[i]});
  }
  if (json) {
    absl::PrintF(R"({"streams": %d, "limit": "%s", "memory_bytes": %d, "bits_per_second": %.0f, )"
                 R"("usable_bytes": %d, "strands": %d, "misses": %d, "mix": %s})"
                 "\n",
                 got.streams, got.limit, got.memory_bytes, got.rate.bits_per_second(), usable_bytes,
                 got.strands, got.misses, kinds.Json());
    return;
  }
  absl::PrintF("Streams that fit  %d\n", got.streams);
  for (size_t i = 0; i < mix.size(); ++i) {
    absl::PrintF("                  %d %s at %s\n", got.streams_by_kind[i],
                 mix[i].records ? "recording"
                 : mix[i].hls   ? "playing HLS"
                                : "playing",
                 FormatRate(mix[i].rate));
  }
  absl::PrintF("Runs out first    %s\n", got.limit == "disk" ? "disk time" : got.limit);
  absl::PrintF("Stream buffers    %s\n", FormatSize(got.memory_bytes));
  absl::PrintF("Network           %s\n", FormatRate(got.rate));
  absl::PrintF("Room for titles   %s\n", FormatSize(usable_bytes));
  absl::PrintF("Misses            %d in %d simulated strands\n", got.misses, got.strands);
}

absl::Status AnswerCapacity(const ToolArguments& arguments) {
  ASSIGN_OR_RETURN(const sim::ClusterSpec cluster, ClusterOf(arguments));
  ASSIGN_OR_RETURN(const std::vector<sim::StreamKind> mix, MixOf(arguments, cluster));
  uint64_t lost = 0;
  uint64_t seed = 1;
  RETURN_IF_ERROR(arguments.Read("--lose", CountBetween(0, kMostSimulatedDisks), lost));
  if (lost > cluster.redundancy.parity)
    return absl::InvalidArgumentError("--lose is more than the parity of --redundancy");
  RETURN_IF_ERROR(arguments.Read("--seed", CountBetween(0, UINT64_MAX), seed));
  const uint64_t usable_bytes = cluster.disk.profile.capacity_bytes / cluster.redundancy.members() *
                                cluster.redundancy.data * cluster.disks;
  PrintCapacity(sim::FindCapacity(cluster, mix, lost, seed), mix, usable_bytes,
                arguments.Has("--json"));
  return absl::OkStatus();
}

}  // namespace

Tool CapacityTool() {
  return {"capacity",
          "How many streams a set of disks carries, what runs out first, and the memory it takes",
          {{"--disks", "N", "How many (1)"},
           {"--model", "NAME", "One of " + sim::DiskModelNames() + " (nearline)"},
           {"--profile", "FILE", "A real disk instead, from `ropewalkd probe --json`"},
           {"--redundancy", "K+M", "Data and parity members of a stripe (1+0)"},
           {"--streams", "MIX",
            "Such as 6x8Mbit,2x20Mbit:hls,50Mbit:record, in those proportions (8Mbit)", true},
           {"--disks-per-machine", "N", "Each machine has one bus and runs a broker (12)"},
           {"--bus-rate", "RATE", "Of each machine (no limit)"},
           {"--link-rate", "RATE", "Of each machine (no limit)"},
           {"--memory", "SIZE", "Each broker's ceiling (no limit)"},
           {"--policy", "NAME", "Of the disks' queues (mc-qos)"},
           {"--lose", "N", "Disks that hang once the cluster is full; at most the parity (0)"},
           {"--seed", "N", "Of the random numbers (1)"},
           JsonOption()},
          AnswerCapacity};
}

}  // namespace ropewalk
