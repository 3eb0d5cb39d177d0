#include "storage_agent/service/heartbeat.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/blocking_counter.h"
#include "common/observe/log.h"
#include "common/rpc/internal_methods.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kBeat = absl::Milliseconds(100);
constexpr absl::Duration kBeatTimeout = absl::Seconds(2);

void FillReport(const DiskNews& news, wire::DiskReport& report) {
  report.set_capacity_bytes(news.capacity_bytes);
  report.set_free_bytes(news.free_bytes);
  report.set_arrears_seconds(absl::ToDoubleSeconds(news.arrears));
  report.set_slowdown(news.slowdown);
  report.set_deadline_misses(news.deadline_misses);
  for (const auto& [job, sequence] : news.finished_strands) {
    auto* finished = report.add_finished();
    finished->set_job_id(Raw(job));
    finished->set_sequence(sequence);
  }
  for (const ObjectId object : news.deleted_objects) report.add_deleted_objects(Raw(object));
}

}  // namespace

void Heartbeat::Start() {
  Beat();
  thread_ = std::thread([this] {
    pthread_setname_np(pthread_self(), "heartbeat");
    while (!stop_.WaitForNotificationWithTimeout(kBeat)) Beat();
  });
}

void Heartbeat::Stop() {
  if (!thread_.joinable()) return;
  stop_.Notify();
  thread_.join();
  answered_ = false;
}

void Heartbeat::Beat() {
  const absl::Status status = Report();
  if (status.ok() && !last_.ok()) LogInfo("the mediator answers again");
  if (!status.ok() && last_.ok()) LogWarning(absl::StrCat("the mediator: ", status.message()));
  last_ = status;
  answered_ = status.ok() && !send_profiles_;
}

// A lost beat loses no fact that matters: unreported slots pass, and deletions are asked for again.
absl::Status Heartbeat::Report() {
  wire::HeartbeatRequest request;
  request.set_agent(address_);
  request.set_bus_bytes_per_second(bus_rate_.bytes_per_second());
  request.set_cluster_id(Raw(cluster_));
  absl::BlockingCounter unreported(static_cast<int>(disks_.size()));
  for (const auto& disk : disks_) {
    wire::DiskReport* report = request.add_disks();
    report->set_disk_id(Raw(disk->superblock()->disk));
    report->set_path(disk->path());
    report->set_spindle(disk->spindle());
    if (send_profiles_) *report->mutable_profile() = ToWire(*disk->superblock()->profile);
    disk->Post([report, &unreported](DiskAgent* agent) {
      if (agent != nullptr) FillReport(agent->TakeNews(), *report);
      unreported.DecrementCount();
    });
  }
  unreported.Wait();

  ASSIGN_OR_RETURN(const wire::HeartbeatResponse response,
                   rpc::CallAndWait(mediator_, rpc::mediator::kHeartbeat, request, kBeatTimeout));
  send_profiles_ = response.send_profiles();
  for (const auto& disk : disks_) {
    std::vector<ObjectId> objects;
    for (const auto& deletion : response.deletions()) {
      if (DiskId{deletion.disk_id()} != disk->superblock()->disk) continue;
      objects.push_back(ObjectId{deletion.object_id()});
    }
    if (objects.empty()) continue;
    disk->Post([objects = std::move(objects)](DiskAgent* agent) {
      if (agent == nullptr) return;
      for (const ObjectId object : objects) agent->Delete(object);
    });
  }
  return absl::OkStatus();
}

}  // namespace ropewalk
