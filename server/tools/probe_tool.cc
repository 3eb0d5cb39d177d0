#include <cstdio>

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "common/values.h"
#include "server/tools/tool.h"
#include "storage_agent/probe/probe.h"

namespace ropewalk {
namespace {

void PrintProbe(const wire::ProbeReport& report) {
  const wire::Profile& profile = report.profile();
  absl::PrintF("Size: %s\n\nMB/s by zone, from the start of the disk:\n",
               FormatSize(profile.capacity_bytes()));
  for (const double rate : profile.zone_bytes_per_second()) absl::PrintF(" %.0f", rate / 1e6);
  absl::PrintF("\n\nSeek and rotational wait:\n");
  for (const auto& point : profile.positioning()) {
    absl::PrintF(" %6.2f ms over %.2g%% of the disk\n", point.seconds() * 1000,
                 point.distance() * 100);
  }

  absl::PrintF("\nStreams of %s; the sequential rate allows %d:\n",
               FormatRate(ByteRate::BitsPerSecond(report.stream_bits_per_second())),
               report.sequential_streams());
  std::string blocks;
  std::string formula;
  std::string rows;
  for (std::string method; const wire::ProbeReport::Trial& trial : report.trials()) {
    if (std::exchange(method, trial.method()) != trial.method())
      absl::StrAppendFormat(&rows, "\n %-14s", method);
    absl::StrAppendFormat(&rows, "%10d", trial.streams());
    if (method != report.trials(0).method()) continue;
    absl::StrAppendFormat(&blocks, "%10s", FormatSize(trial.block_bytes()));
    absl::StrAppendFormat(&formula, "%10d", trial.formula_streams());
  }
  absl::PrintF(" %-14s%s%s\n %-14s%s\n", "block", blocks, rows, "round formula", formula);
}

absl::Status RunProbe(const ToolArguments& arguments) {
  ByteRate rate = ByteRate::BitsPerSecond(8e6);
  RETURN_IF_ERROR(arguments.Read("--rate", ParseRate, rate));
  const std::string& path = arguments.One("PATH");
  const absl::StatusOr<wire::ProbeReport> report = ProbeDisk(path, rate);
  if (!report.ok())
    return absl::FailedPreconditionError(InContext(Quoted(path), report.status()).message());
  for (const std::string& warning : report->warnings())
    absl::FPrintF(stderr, "ropewalkd: warning: %s\n", warning);
  if (arguments.Has("--json")) {
    absl::PrintF("%s", ProbeReportToJson(*report));
  } else {
    PrintProbe(*report);
  }
  return absl::OkStatus();
}

}  // namespace

Tool ProbeTool() {
  return {"probe",
          "Measure a disk by reading it, in under a minute; it is never written to",
          {{"PATH", "PATH", "A block device or a file"},
           {"--rate", "RATE", "Of the streams to count (8Mbit)"},
           JsonOption()},
          RunProbe};
}

}  // namespace ropewalk
