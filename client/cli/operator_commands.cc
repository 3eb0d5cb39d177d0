// The `status`, `jobs`, `cancel` and `disk` commands.

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/json.h"
#include "client/cli/printing.h"
#include "common/rpc/grpc_channel.h"
#include "common/rpc/public_methods.h"
#include "common/rpc/wire.h"
#include "common/values.h"

namespace ropewalk::cli {

namespace {

std::string StateOf(const v1::DiskStatus& disk) {
  std::string state = absl::AsciiStrToLower(v1::DiskStatus::State_Name(disk.state()));
  if (disk.has_scrub_progress())
    absl::StrAppendFormat(&state, ", scrubbed %.0f%%", 100 * disk.scrub_progress());
  return state;
}

void PrintDisks(const v1::StatusResponse& status) {
  std::vector<std::vector<std::string>> rows = {{"DISK", "STATE", "SIZE", "TITLES", "FREE", "RATE",
                                                 "SLOWDOWN", "RESERVED", "MISSES", "ERRORS",
                                                 "AGENT", "PATH"}};
  for (const v1::DiskStatus& disk : status.disks()) {
    rows.push_back({HexId(disk.id()), StateOf(disk), FormatSize(disk.capacity_bytes()),
                    FormatSize(disk.title_bytes()), FormatSize(disk.free_bytes()),
                    absl::StrFormat("%.0f MB/s", disk.bytes_per_second() / 1e6),
                    absl::StrFormat("%.2f", disk.slowdown()),
                    absl::StrFormat("%.1f%%", 100 * disk.reserved_ratio()),
                    std::to_string(disk.deadline_misses()), std::to_string(disk.errors()),
                    disk.agent(), Quoted(disk.path())});
  }
  status.disks().empty() ? PrintLine("No disk has joined yet.") : PrintTable(rows);
  for (const v1::DiskStatus& disk : status.disks()) {
    if (!disk.fault().empty())
      PrintLine(absl::StrFormat("Disk %s: %s.", HexId(disk.id()), disk.fault()));
  }
  if (status.repair_bytes_left() > 0) {
    PrintLine(absl::StrFormat(
        "Degraded stripes: %d. Repair has %s left to write%s.", status.degraded_stripes(),
        FormatSize(status.repair_bytes_left()),
        status.repair_bytes_waiting() > 0 ? ", and needs another disk with room" : ""));
  }
  for (const std::string& title : status.unreadable_titles())
    PrintLine("Lost more than its parity makes up for: " + Quoted(title));
}

absl::StatusOr<v1::DiskStatus> Change(rpc::GrpcChannel& server, const std::string& disk,
                                      v1::ChangeDiskRequest::Change change, bool force = false) {
  v1::ChangeDiskRequest request;
  request.set_disk(disk);
  request.set_change(change);
  request.set_force(force);
  return rpc::CallAndWait(server, rpc::operations::kChangeDisk, request);
}

std::string Outcome(const v1::DiskStatus& disk) {
  return absl::StrFormat("Disk %s (%s) is %s.", HexId(disk.id()), Quoted(disk.path()),
                         StateOf(disk));
}

absl::Status ChangeOne(rpc::GrpcChannel& server, const Arguments& arguments,
                       v1::ChangeDiskRequest::Change change) {
  ASSIGN_OR_RETURN(const v1::DiskStatus disk,
                   Change(server, arguments.name, change, arguments.force));
  PrintLine(arguments.json ? ToJson(disk) : Outcome(disk));
  return absl::OkStatus();
}

}  // namespace

absl::Status Status(rpc::GrpcChannel& server, const Arguments& arguments) {
  ASSIGN_OR_RETURN(const v1::StatusResponse status,
                   rpc::CallAndWait(server, rpc::operations::kStatus, {}));
  if (arguments.json) {
    PrintLine(ToJson(status));
    return absl::OkStatus();
  }
  PrintLine(absl::StrFormat(
      "Ropewalk %s, cluster %s, new titles at %s\nJobs: %d reserved, %d in spare time; %d admitted "
      "and %d refused so far\n",
      status.version(), HexId(status.cluster_id()), status.redundancy(), status.reserved_jobs(),
      status.spare_time_jobs(), status.admitted(), status.refused()));
  if (status.brokers_size() != 1 || status.brokers(0).address() != status.leader()) {
    std::vector<std::vector<std::string>> rows = {{"mediator", status.leader(), "leads"}};
    for (const v1::BrokerStatus& broker : status.brokers())
      rows.push_back(
          {"broker", broker.address(),
           absl::StrFormat("jobs: %d%s", broker.jobs(), broker.draining() ? ", draining" : "")});
    PrintTable(rows);
    PrintLine("");
  }
  PrintDisks(status);
  return absl::OkStatus();
}

absl::Status ListDisks(rpc::GrpcChannel& server, const Arguments& arguments) {
  ASSIGN_OR_RETURN(const v1::StatusResponse status,
                   rpc::CallAndWait(server, rpc::operations::kStatus, {}));
  std::vector<std::string> json;
  for (const v1::DiskStatus& disk : status.disks()) json.push_back(ToJson(disk));
  arguments.json ? PrintJsonList(json) : PrintDisks(status);
  return absl::OkStatus();
}

absl::Status DrainDisk(rpc::GrpcChannel& server, const Arguments& arguments) {
  return ChangeOne(server, arguments, v1::ChangeDiskRequest::DRAIN);
}

absl::Status ResumeDisk(rpc::GrpcChannel& server, const Arguments& arguments) {
  return ChangeOne(server, arguments, v1::ChangeDiskRequest::RESUME);
}

absl::Status RemoveDisk(rpc::GrpcChannel& server, const Arguments& arguments) {
  return ChangeOne(server, arguments, v1::ChangeDiskRequest::REMOVE);
}

absl::Status ScrubDisks(rpc::GrpcChannel& server, const Arguments& arguments) {
  if (!arguments.name.empty()) return ChangeOne(server, arguments, v1::ChangeDiskRequest::SCRUB);
  ASSIGN_OR_RETURN(const v1::StatusResponse status,
                   rpc::CallAndWait(server, rpc::operations::kStatus, {}));
  std::vector<std::string> json;
  for (const v1::DiskStatus& listed : status.disks()) {
    if (!listed.online()) continue;
    ASSIGN_OR_RETURN(const v1::DiskStatus disk,
                     Change(server, HexId(listed.id()), v1::ChangeDiskRequest::SCRUB));
    json.push_back(ToJson(disk));
    if (!arguments.json) PrintLine(Outcome(disk));
  }
  if (arguments.json) PrintJsonList(json);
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
         job.has_start_unix_seconds()
             ? "booked for " + FormatMoment(job.start_unix_seconds())
             : FormatTime(absl::Seconds(static_cast<int64_t>(job.age_seconds()))),
         job.title()});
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
