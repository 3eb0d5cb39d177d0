#include "mediator/repair/repairs.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/access/signing.h"
#include "common/observe/log.h"
#include "common/values.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kPauseAfterRepairError = absl::Seconds(2);
// A change in any disk's health ends this pause early.
constexpr absl::Duration kPauseAfterRepairLoss = absl::Hours(1);

}  // namespace

Repairs::Repairs(const Clock& clock, Catalog& catalog, Collector& collector, DiskRoster& roster,
                 ObjectJobs& jobs, LabelWriter& labels, Metrics& metrics)
    : clock_(clock),
      catalog_(catalog),
      collector_(collector),
      roster_(roster),
      jobs_(jobs),
      labels_(labels),
      metrics_(metrics) {
  // Disks' records are saved a moment after they are first used.
  std::set<DiskId> used;
  catalog.objects().ForEach([&](const CatalogObject& object) {
    for (const DiskId disk : object.DisksWithBlocks()) used.insert(disk);
  });
  for (const DiskId disk : used)
    roster.Register(disk, wire::DiskRecord::SERVING, /*missed_recovery=*/false, clock.Now());
  absl::MutexLock lock(&mutex_);
  Survey();
}

absl::StatusOr<wire::RepairResponse> Repairs::Repair(const wire::RepairRequest& request) {
  absl::ReleasableMutexLock lock(&mutex_);
  if (request.task_id() == 0) return Assign();
  wire::RepairResponse response;
  const auto found = tasks_.find(request.task_id());
  const std::optional<CatalogObject> object =
      found == tasks_.end() ? std::nullopt : catalog_.objects().Find(found->second.object);
  if (!object || object->loose() ||
      !roster_.Find(found->second.step.target.value(), clock_.Now()).value().well()) {
    tasks_.erase(request.task_id());
    response.set_abandon(true);
    return response;
  }
  found->second.renewed = clock_.Now();
  found->second.bytes_done =
      std::min(request.blocks_done() * StoredBytes(object->layout.block_bytes),
               object->layout.StoredBytesOn(found->second.step.column));
  if (!request.ended()) return response;

  const Assignment task = std::move(tasks_.extract(found).mapped());
  RETURN_IF_ERROR(RecordOutcome(task, request));
  lock.Release();
  // The task's hold keeps the old column until the disks know of the new one.
  labels_.CatchUp();
  return response;
}

std::optional<RepairStep> Repairs::StepFor(const CatalogObject& object,
                                           const DiskViews& disks) const {
  if (object.loose() || object.layout.growing) return std::nullopt;
  return NextRepairStep(object, disks,
                        [&](ObjectId id, DiskId disk) { return collector_.IsDeleting(id, disk); });
}

bool Repairs::MayAssign(ObjectId object) const {
  return !retry_after_.contains(object) && std::ranges::none_of(tasks_, [&](const auto& task) {
    return task.second.object == object;
  });
}

absl::StatusOr<wire::RepairResponse> Repairs::Assign() {
  wire::RepairResponse response;
  while (!queue_.empty() && !response.has_task()) {
    const ObjectId id = queue_.front();
    queue_.pop_front();
    Collector::Hold hold = collector_.HoldOn(id);
    const std::optional<CatalogObject> object = catalog_.objects().Find(id);
    const DiskViews disks = roster_.Views(clock_.Now());
    const std::optional<RepairStep> step =
        object && MayAssign(id) ? StepFor(*object, disks) : std::nullopt;
    if (!step || !step->target) continue;
    if (step->kind == RepairStep::Kind::kCancelMove) {
      RETURN_IF_ERROR(Edit(*object, [](CatalogObject& edited) { edited.move.reset(); }));
      continue;
    }
    if (step->kind != RepairStep::Kind::kMend && !object->move) {
      RETURN_IF_ERROR(Edit(
          *object, [&](CatalogObject& edited) { edited.move = {step->column, *step->target}; }));
    }
    wire::RepairTask& task = *response.mutable_task();
    task.set_id(RandomId());
    *task.mutable_object() = object->ToRecord();
    task.set_column(step->column);
    task.set_disk_id(Raw(*step->target));
    task.set_agent(disks.at(*step->target).agent);
    wire::Ticket ticket;
    ticket.set_object_id(Raw(id));
    ticket.set_request_class(v1::W_NN);
    task.set_ticket(Sign(catalog_.secret(), ticket));
    tasks_[task.id()] = {id, *step, std::move(hold), clock_.Now()};
  }
  return response;
}

absl::Status Repairs::RecordOutcome(const Assignment& task, const wire::RepairRequest& report) {
  const CatalogObject object = catalog_.objects().Find(task.object).value();
  const size_t column = task.step.column;
  const DiskId from = object.layout.disks[column];
  const DiskId to = task.step.target.value();
  const DiskViews disks = roster_.Views(clock_.Now());
  if (!report.error().empty()) {
    LogWarning(absl::StrCat("repairing ", Quoted(object.title), ": ", report.error()));
    retry_after_[task.object] = clock_.Now() + kPauseAfterRepairError;
    return absl::OkStatus();
  }
  const bool whole = report.lost_blocks() == 0;
  if (whole) {
    beyond_repair_.erase(task.object);
    ++tasks_done_;
  } else {
    LogWarning(absl::StrFormat("%d stripes of %s have lost more than parity makes up for",
                               report.lost_blocks(), Quoted(object.title)));
    beyond_repair_.insert(task.object);
    surveyed_revision_ = 0;
    retry_after_[task.object] = clock_.Now() + kPauseAfterRepairLoss;
    // The old disk may have the only copy of what is missing, and may yet come back.
    if (disks.at(from).duty != wire::DiskRecord::REMOVED) return absl::OkStatus();
  }
  RETURN_IF_ERROR(Edit(object, [&](CatalogObject& edited) {
    edited.layout.disks[column] = to;
    edited.layout.in_trains &= report.in_trains();
    edited.layout.lacking.erase(column);
    if (!whole) edited.layout.lacking.insert(column);
    if (from != to) edited.move.reset();
  }));
  const uint64_t bytes =
      from == to ? 0 : std::min(object.layout.StoredBytesOn(column), disks.at(from).title_bytes);
  roster_.SetTitleBytes(from, disks.at(from).title_bytes - bytes);
  roster_.SetTitleBytes(to, disks.at(to).title_bytes + bytes);
  return absl::OkStatus();
}

absl::Status Repairs::Edit(const CatalogObject& before,
                           const std::function<void(CatalogObject&)>& edit) {
  const ObjectId id = before.layout.id;
  ASSIGN_OR_RETURN(const CatalogObject after, catalog_.EditObject(id, edit));
  if (after.layout.disks != before.layout.disks || after.layout.lacking != before.layout.lacking)
    jobs_.MarkMoved(id);
  for (const DiskId disk : before.DisksWithBlocks()) {
    if (!after.MayHaveBlocksOn(disk)) collector_.AddStray(id, disk);
  }
  return absl::OkStatus();
}

void Repairs::MarkLacking(ObjectId id, DiskId disk) {
  const std::optional<CatalogObject> object = catalog_.objects().Find(id);
  if (!object || object->loose()) return;
  std::set<size_t> lacking = object->layout.lacking;
  for (size_t column = 0; column < object->layout.disks.size(); ++column) {
    if (object->layout.disks[column] == disk) lacking.insert(column);
  }
  if (lacking == object->layout.lacking) return;
  LogWarning(absl::StrCat("disk ", HexId(Raw(disk)), " has damaged or missing blocks of ",
                          Quoted(object->title)));
  const absl::Status marked =
      Edit(*object, [&](CatalogObject& edited) { edited.layout.lacking = lacking; });
  if (!marked.ok()) LogWarning(marked.message());
}

void Repairs::Reconcile(DiskId disk, const DiskView& view, uint64_t revision,
                        const std::map<ObjectId, wire::DiskInventory::Object>& held) {
  absl::MutexLock lock(&mutex_);
  size_t unknown_titles = 0;
  for (const auto& [id, contents] : held) {
    const std::optional<CatalogObject> object = catalog_.objects().Find(id);
    if (!object && view.missed_recovery && contents.has_label()) {
      ++unknown_titles;
    } else if (!object || !object->MayHaveBlocksOn(disk)) {
      collector_.AddStray(id, disk);
    }
  }
  if (unknown_titles > 0) {
    LogWarning(
        absl::StrFormat("disk %s holds %d objects that the catalog was recovered without. They are "
                        "kept; run `ropewalkd recover` with every disk",
                        HexId(Raw(disk)), unknown_titles));
  }
  std::vector<ObjectId> short_of_blocks;
  catalog_.objects().ForEach([&](const CatalogObject& object) {
    if (object.loose() || object.revision > revision) return;
    const auto found = held.find(object.layout.id);
    if ((found == held.end() ? 0 : found->second.blocks()) < object.layout.BlocksAt(disk))
      short_of_blocks.push_back(object.layout.id);
  });
  for (const ObjectId id : short_of_blocks) MarkLacking(id, disk);
  roster_.SetReconciled(disk, view.mount_id);
}

}  // namespace ropewalk
