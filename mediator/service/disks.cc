#include "mediator/service/disks.h"

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/observe/log.h"
#include "common/rpc/internal_methods.h"
#include "common/values.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kListingTimeout = absl::Seconds(2);

std::string NameSome(const std::set<std::string>& titles) {
  constexpr size_t kMost = 5;
  std::vector<std::string> named;
  for (const std::string& title : titles) {
    if (named.size() < kMost) named.push_back(Quoted(title));
  }
  return absl::StrJoin(named, ", ") +
         (titles.size() > kMost ? absl::StrFormat(" and %d more", titles.size() - kMost) : "");
}

}  // namespace

Disks::Disks(const Clock& clock, Catalog& catalog, Collector& collector, DiskRoster& roster,
             Repairs& repairs, rpc::Directory& agents, std::optional<Redundancy> redundancy)
    : clock_(clock),
      catalog_(catalog),
      collector_(collector),
      roster_(roster),
      repairs_(repairs),
      agents_(agents),
      redundancy_(redundancy) {
  for (const auto& [disk, view] : roster.Views(clock.Now())) {
    if (view.duty == wire::DiskRecord::REMOVED) collector.DropDisk(disk);
  }
}

absl::StatusOr<v1::DiskStatus> Disks::ChangeDisk(const v1::ChangeDiskRequest& request) {
  absl::MutexLock lock(&mutex_);
  ASSIGN_OR_RETURN(v1::DiskStatus status, Resolve(request.disk()));
  const DiskId disk{status.id()};
  switch (request.change()) {
    case v1::ChangeDiskRequest::DRAIN:
      RETURN_IF_ERROR(Drain(disk));
      break;
    case v1::ChangeDiskRequest::RESUME:
      if (!roster_.Find(disk, clock_.Now()).value().staying())
        roster_.SetDuty(disk, wire::DiskRecord::FILLING);
      break;
    case v1::ChangeDiskRequest::REMOVE:
      RETURN_IF_ERROR(Remove(disk, request.force()));
      status.set_state(v1::DiskStatus::REMOVED);
      status.set_online(false);
      break;
    case v1::ChangeDiskRequest::SCRUB:
      if (!status.online())
        return absl::FailedPreconditionError("the disk is not online: " + status.fault());
      roster_.AskForScrub(disk);
      break;
    default:
      return absl::InvalidArgumentError("the change is missing or unknown");
  }
  RETURN_IF_ERROR(Save());
  if (request.change() == v1::ChangeDiskRequest::REMOVE) collector_.DropDisk(disk);
  return Resolve(HexId(Raw(disk))).value_or(status);
}

absl::StatusOr<v1::DiskStatus> Disks::Resolve(const std::string& name) const {
  std::vector<v1::DiskStatus> found = roster_.Statuses(clock_.Now());
  std::erase_if(found, [&](const v1::DiskStatus& disk) {
    return name.empty() ||
           (disk.path() != name && !absl::StartsWithIgnoreCase(HexId(disk.id()), name));
  });
  if (found.size() == 1) return found.front();
  if (found.empty())
    return absl::NotFoundError("there is no disk " + Quoted(name) +
                               "; `ropewalk disk ls` lists them");
  return absl::InvalidArgumentError(
      absl::StrFormat("%s could be any of %d disks; give its id", Quoted(name), found.size()));
}

absl::Status Disks::Drain(DiskId disk) {
  uint32_t widest = redundancy_.value_or(Redundancy()).members();
  catalog_.objects().ForEach([&](const CatalogObject& object) {
    if (!object.loose() && object.layout.Uses(disk))
      widest = std::max(widest, object.layout.redundancy.members());
  });
  const size_t others = std::ranges::count_if(roster_.Views(clock_.Now()), [&](const auto& other) {
    return other.first != disk && other.second.staying();
  });
  if (others < widest) {
    return absl::FailedPreconditionError(absl::StrFormat(
        "stripes need %d disks, and only %d would be left; add a disk first", widest, others));
  }
  roster_.SetDuty(disk, wire::DiskRecord::DRAINING);
  return absl::OkStatus();
}

absl::Status Disks::Remove(DiskId disk, bool force) {
  const DiskView view = roster_.Find(disk, clock_.Now()).value();
  // From here on no job takes it up. A writer holds it until its title is in the catalog.
  roster_.SetDuty(disk, wire::DiskRecord::DRAINING);
  const bool in_use = !view.down() && collector_.IsInUse(disk);
  std::set<std::string> titles;
  catalog_.objects().ForEach([&](const CatalogObject& object) {
    if (!object.loose() && object.layout.BlocksAt(disk) > 0) titles.insert(object.title);
  });
  const bool free = force || (titles.empty() && !in_use);
  roster_.SetDuty(disk, free ? wire::DiskRecord::REMOVED : view.duty);
  if (free) return absl::OkStatus();
  if (titles.empty())
    return absl::FailedPreconditionError(
        "open jobs are still using the disk; wait until it shows as drained");
  return absl::FailedPreconditionError("the disk still holds part of " + NameSome(titles) +
                                       "; drain it first or, if it is gone for good, use --force");
}

absl::Status Disks::Save() {
  absl::Status saved;
  for (const wire::DiskRecord& record : roster_.TakeUnsaved()) {
    const absl::Status one = catalog_.disk_records().Save(record.id(), record);
    if (!one.ok()) roster_.SetDuty(DiskId{record.id()}, record.duty());  // To be tried again.
    saved.Update(one);
  }
  return saved;
}

void Disks::SaveRecords() {
  absl::MutexLock lock(&mutex_);
  if (const absl::Status saved = Save(); !saved.ok()) LogWarning(saved.message());
}

void Disks::Tick() {
  for (const std::string& line : roster_.UpdateHealth(clock_.Now())) LogWarning(line);
  SaveRecords();
  for (const auto& [disk, view] : roster_.Views(clock_.Now())) {
    // If its agent does not answer, it is asked again at the next tick.
    if (!view.down() && !view.reconciled) Reconcile(disk, view).IgnoreError();
  }
}

absl::Status Disks::Reconcile(DiskId disk, const DiskView& view) {
  const uint64_t revision = catalog_.revision();
  std::map<ObjectId, wire::DiskInventory::Object> held;
  wire::ListObjectsRequest request;
  request.set_disk_id(Raw(disk));
  for (;; request.set_after_object_id(Raw(held.rbegin()->first))) {
    ASSIGN_OR_RETURN(const wire::DiskInventory page,
                     rpc::CallAndWait(agents_.To(view.agent), rpc::agent::kListObjects, request,
                                      kListingTimeout));
    if (page.objects().empty()) break;
    for (const auto& object : page.objects()) held[ObjectId{object.id()}] = object;
  }
  repairs_.Reconcile(disk, view, revision, held);
  return absl::OkStatus();
}

}  // namespace ropewalk
