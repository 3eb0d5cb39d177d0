#include "mediator/jobs/heartbeats.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "common/values.h"

namespace ropewalk {

absl::StatusOr<wire::HeartbeatResponse> Heartbeats::Heartbeat(
    const wire::HeartbeatRequest& request) {
  wire::HeartbeatResponse response;
  response.set_term(catalog_.term());
  response.set_cluster_id(Raw(catalog_.cluster()));
  if (!request.disks().empty() && request.cluster_id() != response.cluster_id()) {
    return absl::FailedPreconditionError(
        absl::StrFormat("these disks belong to cluster %s, and the catalog is that of cluster %s. "
                        "If theirs is lost, rebuild it with `ropewalkd recover`",
                        HexId(request.cluster_id()), HexId(response.cluster_id())));
  }
  absl::MutexLock lock(&mutex_);
  RETURN_IF_ERROR(catalog_fault_);
  for (const wire::DiskReport& report : request.disks())
    RETURN_IF_ERROR(CheckCatalogCovers(report));
  for (const wire::DiskReport& report : request.disks())
    RETURN_IF_ERROR(ApplyReport(request, report, response));
  placer_.WakeWaiters();
  return response;
}

absl::Status Heartbeats::CheckCatalogCovers(const wire::DiskReport& report) {
  if (catalog_.Covers(report.catalog())) return absl::OkStatus();
  const std::optional<DiskView> known = roster_.Find(DiskId{report.disk_id()}, clock_.Now());
  if (known && known->duty == wire::DiskRecord::REMOVED) return absl::OkStatus();
  absl::Status older = absl::FailedPreconditionError(absl::StrFormat(
      "the catalog is older than disk %s, so it may not know all that is stored there; nothing "
      "was deleted. "
      "Put back the current --data directory, or rebuild the catalog with `ropewalkd recover`",
      Quoted(report.path())));
  // A disk that was never part of this catalog's history is only kept out.
  if (known && !known->missed_recovery) catalog_fault_ = older;
  return older;
}

absl::Status Heartbeats::ApplyReport(const wire::HeartbeatRequest& request,
                                     const wire::DiskReport& report,
                                     wire::HeartbeatResponse& response) {
  const DiskId disk{report.disk_id()};
  const absl::Time now = clock_.Now();
  const DiskView before = roster_.Register(
      disk, wire::DiskRecord::FILLING, /*missed_recovery=*/report.catalog().revision() > 0, now);
  if (before.duty == wire::DiskRecord::REMOVED) {
    response.add_removed_disks(Raw(disk));
    return absl::OkStatus();
  }
  ByteRate mean_rate;
  if (!before.has_reported && !report.has_profile()) {
    response.set_send_profiles(true);
    return absl::OkStatus();
  }
  // An agent that has restarted may have measured the disk again.
  if (report.has_profile()) {
    ASSIGN_OR_RETURN(DiskProfile profile, FromWire(report.profile()));
    const DiskCost cost(std::move(profile));
    mean_rate = cost.mean_rate();
    admission_.AddDisk(disk, report.spindle(), cost);
  }
  roster_.Update(request.agent(), report, mean_rate, now);
  placer_.DiskReported(disk);
  if (before.agent != request.agent()) {
    for (auto& [id, job] : jobs_) {
      if (std::ranges::count(job.terms().Columns(), disk) > 0) job.MarkMoved();
    }
  }
  ASSIGN_OR_RETURN(const ByteRate bus_rate, RateFromWire(request.bus_bytes_per_second() * 8));
  ASSIGN_OR_RETURN(const auto arrears, SecondsFromWire(report.arrears_seconds(), "arrears"));
  admission_.SetBus(disk, request.agent(), bus_rate);
  ASSIGN_OR_RETURN(const ByteRate link_rate, RateFromWire(request.link_bytes_per_second() * 8));
  admission_.SetLink(disk, request.agent(), link_rate);
  if (!before.has_reported) bookings_.ReserveWaiting();
  admission_.SetArrears(disk, arrears);
  admission_.SetSlowdown(disk, std::min(1000.0, std::max(1.0, report.slowdown())));
  for (const auto& strand : report.finished())
    admission_.StrandFinished(JobId{strand.job_id()}, strand.sequence());

  for (const uint64_t object : report.deleted_objects())
    collector_.MarkDeleted(disk, ObjectId{object});
  AddOrders(disk, response);
  return absl::OkStatus();
}

void Heartbeats::AddOrders(DiskId disk, wire::HeartbeatResponse& response) {
  // A job that has yet to be resumed holds nothing here, but may be using any loose object.
  if (!consumers_.IsAwaitingAny()) {
    for (const ObjectId object : collector_.DeletionsFor(disk)) {
      auto* deletion = response.add_deletions();
      deletion->set_disk_id(Raw(disk));
      deletion->set_object_id(Raw(object));
    }
  }
  if (roster_.TakeScrubOrder(disk)) response.add_scrub_disks(Raw(disk));
}

absl::Status Heartbeats::catalog_fault() {
  absl::MutexLock lock(&mutex_);
  return catalog_fault_;
}

}  // namespace ropewalk
