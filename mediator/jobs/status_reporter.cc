#include "mediator/jobs/status_reporter.h"

#include <algorithm>
#include <utility>

#include "common/observe/log.h"
#include "common/values.h"
#include "mediator/jobs/state/object_placer.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kLoadStep = absl::Milliseconds(250);
constexpr int kLoadSteps = 80;

}  // namespace

absl::StatusOr<v1::StatusResponse> StatusReporter::Status(const v1::StatusRequest& /*request*/) {
  absl::MutexLock lock(&mutex_);
  v1::StatusResponse response;
  response.set_version(ROPEWALK_VERSION);
  response.set_cluster_id(Raw(cluster_));
  for (v1::DiskStatus& disk : roster_.Statuses(clock_.Now())) {
    const DiskId id{disk.id()};
    if (disk.bytes_per_second() > 0) disk.set_reserved_ratio(admission_.ReservedRatio(id));
    if (disk.state() == v1::DiskStatus::DRAINING && disk.title_bytes() == 0 &&
        !collector_.IsInUse(id))
      disk.set_state(v1::DiskStatus::DRAINED);
    *response.add_disks() = std::move(disk);
  }
  response.set_redundancy(
      FormatRedundancy(RedundancyOfNewTitles(redundancy_, roster_.Views(clock_.Now()))));
  for (v1::BrokerStatus& broker : consumers_.Brokers()) *response.add_brokers() = std::move(broker);
  response.set_reserved_jobs(
      std::ranges::count_if(jobs_, [](const auto& entry) { return entry.second.is_reserved(); }));
  response.set_spare_time_jobs(jobs_.size() - response.reserved_jobs());
  response.set_admitted(log_.admitted());
  response.set_refused(log_.refused());
  return response;
}

absl::StatusOr<v1::LoadResponse> StatusReporter::Load(const v1::LoadRequest& /*request*/) {
  absl::MutexLock lock(&mutex_);
  const absl::Time now = clock_.Now();
  v1::LoadResponse response;
  response.set_step_seconds(absl::ToDoubleSeconds(kLoadStep));
  for (const wire::DiskReport& report : roster_.Reports()) {
    v1::LoadResponse::Disk& disk = *response.add_disks();
    disk.set_id(report.disk_id());
    disk.set_busy_seconds(report.busy_seconds());
    for (int step = 0; step < kLoadSteps; ++step)
      disk.add_reserved(admission_.ReservedRatioIn(
          DiskId{disk.id()}, {now + step * kLoadStep, now + (step + 1) * kLoadStep}));
    for (int number = 0; const v1::MarginBucket& bucket : report.margins()) {
      if (number == response.margins_size()) response.add_margins();
      v1::MarginBucket& sum = *response.mutable_margins(number++);
      if (bucket.has_up_to_seconds()) sum.set_up_to_seconds(bucket.up_to_seconds());
      sum.set_strands(sum.strands() + bucket.strands());
    }
  }
  log_.ListRefusals(now, response);
  return response;
}

void StatusReporter::UpdateGauges(Metrics& metrics) {
  const v1::StatusResponse status = *Status({});
  for (const v1::DiskStatus& disk : status.disks()) {
    metrics.disk_reserved.Add({{"disk", HexId(disk.id())}}).Set(disk.reserved_ratio());
    metrics.disk_up.Add({{"disk", HexId(disk.id())}}).Set(disk.fault().empty() ? 1 : 0);
  }
  metrics.jobs.Add({{"kind", "reserved"}}).Set(static_cast<double>(status.reserved_jobs()));
  metrics.jobs.Add({{"kind", "spare_time"}}).Set(static_cast<double>(status.spare_time_jobs()));

  absl::MutexLock lock(&mutex_);
  const bool any_online = std::ranges::any_of(status.disks(), &v1::DiskStatus::online);
  if (any_online && std::exchange(logged_redundancy_, status.redundancy()) != status.redundancy()) {
    LogInfo("new titles are stored at redundancy " + status.redundancy());
  }
}

}  // namespace ropewalk
