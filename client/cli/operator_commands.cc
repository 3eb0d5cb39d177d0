// status, jobs and cancel.
#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/json.h"
#include "client/cli/printing.h"
#include "common/rpc/grpc_channel.h"
#include "common/rpc/public_methods.h"
#include "common/rpc/wire.h"
#include "common/values.h"

namespace ropewalk::cli {

absl::Status Status(rpc::GrpcChannel& server, const Arguments& arguments) {
  ASSIGN_OR_RETURN(const v1::StatusResponse status,
                   rpc::CallAndWait(server, rpc::operations::kStatus, {}));
  if (arguments.json) {
    PrintLine(ToJson(status));
    return absl::OkStatus();
  }
  PrintLine(
      absl::StrFormat("Ropewalk %s, cluster %s\nJobs: %d reserved, %d in spare time; %d admitted "
                      "and %d refused so far\n",
                      status.version(), HexId(status.cluster_id()), status.reserved_jobs(),
                      status.spare_time_jobs(), status.admitted(), status.refused()));
  std::vector<std::vector<std::string>> rows = {
      {"DISK", "STATE", "SIZE", "FREE", "RATE", "SLOWDOWN", "RESERVED", "MISSES", "AGENT", "PATH"}};
  for (const v1::DiskStatus& disk : status.disks()) {
    rows.push_back({HexId(disk.id()), disk.online() ? "online" : "offline",
                    FormatSize(disk.capacity_bytes()), FormatSize(disk.free_bytes()),
                    absl::StrFormat("%.0f MB/s", disk.bytes_per_second() / 1e6),
                    absl::StrFormat("%.2f", disk.slowdown()),
                    absl::StrFormat("%.1f%%", 100 * disk.reserved_ratio()),
                    std::to_string(disk.deadline_misses()), disk.agent(), Quoted(disk.path())});
  }
  status.disks().empty() ? PrintLine("No disk has joined yet.") : PrintTable(rows);
  return absl::OkStatus();
}

absl::Status Jobs(rpc::GrpcChannel& server, const Arguments& arguments) {
  ASSIGN_OR_RETURN(const v1::ListJobsResponse listed,
                   rpc::CallAndWait(server, rpc::operations::kListJobs, {}));
  std::vector<std::string> json;
  std::vector<std::vector<std::string>> rows = {
      {"JOB", "CLASS", "RATE", "DONE", "TOTAL", "AGE", "TITLE"}};
  for (const v1::Job& job : listed.jobs()) {
    ASSIGN_OR_RETURN(const RequestClass request_class, FromWire(job.request_class()));
    json.push_back(ToJson(job));
    rows.push_back(
        {std::to_string(job.id()), ClassName(request_class),
         HasDeadline(request_class) ? FormatRate(ByteRate::BitsPerSecond(job.bits_per_second()))
                                    : "spare time",
         FormatSize(job.bytes_done()), job.bytes_total() == 0 ? "-" : FormatSize(job.bytes_total()),
         FormatTime(absl::Seconds(static_cast<int64_t>(job.age_seconds()))), job.title()});
  }
  arguments.json ? PrintJsonList(json) : PrintTable(rows);
  return absl::OkStatus();
}

absl::Status Cancel(rpc::GrpcChannel& server, const Arguments& arguments) {
  v1::CancelJobRequest request;
  request.set_id(arguments.job);
  return rpc::CallAndWait(server, rpc::operations::kCancelJob, request).status();
}

}  // namespace ropewalk::cli
