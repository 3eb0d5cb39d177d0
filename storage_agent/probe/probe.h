// Measures a disk without writing to it: its profile, and the streams that each way of reading
// supports. It takes under a minute on a hard disk.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "common/disk_cost.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/probe.pb.h"

namespace ropewalk {

absl::StatusOr<wire::ProbeReport> ProbeDisk(const std::string& path, ByteRate stream_rate);

std::string ProbeReportToJson(const wire::ProbeReport& report);
absl::StatusOr<DiskProfile> ProfileFromProbeJson(const std::string& json);

}  // namespace ropewalk
