// The measurements behind `ropewalkd probe`.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "common/disk_cost.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/probe.pb.h"

namespace ropewalk {

// Measures the disk at `path` without writing to it. Returns its profile, and how many streams of
// `stream_rate` each way of reading supports. Blocks, for under a minute on a hard disk.
absl::StatusOr<wire::ProbeReport> ProbeDisk(const std::string& path, ByteRate stream_rate);

// Returns the report as `ropewalkd probe --json` prints it.
std::string ProbeReportToJson(const wire::ProbeReport& report);

// Returns the profile in text from ProbeReportToJson, or INVALID_ARGUMENT for any other text.
absl::StatusOr<DiskProfile> ProfileFromProbeJson(const std::string& json);

}  // namespace ropewalk
