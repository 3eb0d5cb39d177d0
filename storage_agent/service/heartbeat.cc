#include "storage_agent/service/heartbeat.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/blocking_counter.h"
#include "common/observe/log.h"
#include "common/rpc/internal_methods.h"
#include "common/values.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kBeat = absl::Milliseconds(100);
constexpr absl::Duration kBeatTimeout = absl::Seconds(1);

}  // namespace

absl::Status Heartbeat::Start() {
  Beat();
  if (absl::IsFailedPrecondition(last_status_)) return last_status_;
  thread_ = std::thread([this] {
    pthread_setname_np(pthread_self(), "heartbeat");
    while (!stop_.WaitForNotificationWithTimeout(kBeat)) Beat();
  });
  return absl::OkStatus();
}

void Heartbeat::Stop() {
  if (!thread_.joinable()) return;
  stop_.Notify();
  thread_.join();
  answered_ = false;
}

void Heartbeat::Beat() {
  const absl::Status status = SendReport();
  if (status.ok() && !last_status_.ok()) LogInfo("the mediator answers again");
  if (!status.ok() && last_status_.ok())
    LogWarning(absl::StrCat("the mediator: ", status.message()));
  last_status_ = status;
  answered_ = status.ok() && !send_profiles_;
}

// A lost beat loses no fact that matters: unreported slots pass, and deletions are asked for again.
absl::Status Heartbeat::SendReport() {
  wire::HeartbeatRequest request;
  request.set_agent(options_.address);
  request.set_bus_bytes_per_second(options_.bus_rate.bytes_per_second());
  request.set_link_bytes_per_second(options_.link_rate.bytes_per_second());
  request.set_cluster_id(Raw(cluster_));
  const DiskSet::Disks disks = disks_.All();
  absl::BlockingCounter unreported(static_cast<int>(disks.size()));
  for (const auto& disk : disks) {
    wire::DiskReport* report = request.add_disks();
    report->set_disk_id(Raw(disk->id()));
    report->set_path(disk->path());
    report->set_spindle(disk->spindle());
    if (profiles_sent_.insert(disk->id()).second || send_profiles_)
      *report->mutable_profile() = ToWire(*disk->superblock()->profile);
    disk->Post([report, &unreported](DiskAgent* agent) {
      if (agent != nullptr) agent->Report(*report);
      unreported.DecrementCount();
    });
  }
  unreported.Wait();

  ASSIGN_OR_RETURN(const wire::HeartbeatResponse response,
                   rpc::CallAndWait(mediator_, rpc::mediator::kHeartbeat, request, kBeatTimeout));
  RETURN_IF_ERROR(authorizer_.CheckTerm(response.term()));
  send_profiles_ = response.send_profiles();
  for (const auto& disk : disks) ApplyResponse(response, disk);
  return absl::OkStatus();
}

void Heartbeat::ApplyResponse(const wire::HeartbeatResponse& response,
                              const std::shared_ptr<RunningDisk>& disk) {
  const uint64_t id = Raw(disk->id());
  if (std::ranges::count(response.removed_disks(), id) > 0) {
    LogWarning("disk " + Quoted(disk->path()) +
               " has been removed from the cluster; take it out of the settings");
    return disks_.Remove(disk);
  }
  std::vector<ObjectId> objects;
  for (const auto& deletion : response.deletions()) {
    if (deletion.disk_id() == id) objects.push_back(ObjectId{deletion.object_id()});
  }
  const bool scrub_now = std::ranges::count(response.scrub_disks(), id) > 0;
  disk->Post([objects = std::move(objects),
              period = scrub_now ? absl::ZeroDuration() : options_.scrub_period](DiskAgent* agent) {
    if (agent == nullptr) return;
    for (const ObjectId object : objects) agent->Delete(object);
    agent->scrubber().BeginIfDue(absl::Now(), period);
  });
}

}  // namespace ropewalk
