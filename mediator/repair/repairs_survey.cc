// Going over every object, to see how the cluster stands and what repair should do next.

#include "absl/strings/str_cat.h"
#include "common/observe/log.h"
#include "mediator/repair/repairs.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kLongestBetweenSurveys = absl::Seconds(2);
constexpr size_t kMostQueuedOfAKind = 256;
constexpr int kMostTitlesNamed = 100;

std::string Fingerprint(const DiskViews& disks) {
  std::string text;
  for (const auto& [id, disk] : disks)
    absl::StrAppend(&text, disk.health, disk.duty, disk.given_up, disk.reconciled);
  return text;
}

bool KnowsDisksOf(const ObjectLayout& layout, const DiskViews& disks) {
  return std::ranges::all_of(layout.disks, [&](DiskId disk) { return disks.contains(disk); });
}

}  // namespace

void Repairs::Tick() {
  absl::MutexLock lock(&mutex_);
  const absl::Time now = clock_.Now();
  for (const auto& [object, disk] : roster_.TakeDamage()) MarkLacking(object, disk);
  std::erase_if(tasks_, [&](const auto& task) { return task.second.renewed < now - kLease; });
  const bool pause_ended =
      std::erase_if(retry_after_, [&](const auto& retry) { return retry.second < now; }) > 0;

  const std::string disks = Fingerprint(roster_.Views(now));
  const bool disks_changed = std::exchange(surveyed_disks_, disks) != disks;
  if (disks_changed) retry_after_.clear();
  // Space comes free, and tasks advance, without a change to the catalog.
  const bool stale = work_is_left_ && now - surveyed_at_ > kLongestBetweenSurveys;
  if (disks_changed || pause_ended || stale || surveyed_revision_ != catalog_.revision()) Survey();
}

void Repairs::Survey() {
  surveyed_at_ = clock_.Now();
  surveyed_revision_ = catalog_.revision();
  DiskViews disks = roster_.Views(surveyed_at_);
  for (auto& [id, disk] : disks) disk.title_bytes = disk.widest_stripe = 0;
  catalog_.objects().ForEach([&](const CatalogObject& object) {
    for (size_t column = 0; column < object.layout.disks.size() && !object.loose(); ++column) {
      DiskView& disk = disks[object.layout.disks[column]];
      disk.title_bytes += object.layout.StoredBytesOn(column);
      disk.widest_stripe = std::max(disk.widest_stripe, object.layout.redundancy.members());
    }
  });

  v1::StatusResponse findings;
  uint64_t bytes_left = 0;
  std::set<std::string> unreadable;
  std::vector<ObjectId> unreadable_objects;
  std::map<RepairStep::Kind, std::vector<ObjectId>, std::greater<>> by_urgency;
  bool any_step = false;
  catalog_.objects().ForEach([&](const CatalogObject& object) {
    // The catalog is not locked between the two passes. An object that was published meanwhile may
    // be on a disk that joined meanwhile; its revision brings another survey, which counts it.
    if (object.loose() ||
        (object.revision > surveyed_revision_ && !KnowsDisksOf(object.layout, disks)))
      return;
    const ObjectId id = object.layout.id;
    const ObjectHealth health = HealthOf(object.layout, disks);
    findings.set_degraded_stripes(findings.degraded_stripes() + health.degraded_stripes);
    bytes_left += health.bytes_to_write;
    if (health.unreadable || (beyond_repair_.contains(id) && health.bytes_to_write > 0)) {
      unreadable.insert(object.title);
      unreadable_objects.push_back(id);
    }
    const std::optional<RepairStep> step = StepFor(object, disks);
    if (!step) return;
    any_step = true;
    if (step->target) {
      std::vector<ObjectId>& queue = by_urgency[step->kind];
      if (!health.unreadable && queue.size() < kMostQueuedOfAKind && MayAssign(id))
        queue.push_back(id);
    } else {
      findings.set_repair_bytes_waiting(findings.repair_bytes_waiting() + health.bytes_to_write);
    }
  });
  for (const ObjectId id : unreadable_objects) unreadable.merge(catalog_.EditsUsing(id));
  queue_.clear();
  for (const auto& [kind, objects] : by_urgency)
    queue_.insert(queue_.end(), objects.begin(), objects.end());
  work_is_left_ = bytes_left > 0 || any_step;
  if (!work_is_left_ && tasks_done_ > 0)
    LogInfo(absl::StrCat("repair is done; columns written: ", std::exchange(tasks_done_, 0)));

  const bool settled = std::ranges::all_of(disks, [](const auto& disk) {
    return disk.second.given_up || (disk.second.well() && disk.second.reconciled);
  });
  for (const auto& [id, disk] : disks) {
    roster_.SetTitleBytes(id, disk.title_bytes);
    roster_.SetWidestStripe(id, disk.widest_stripe);
    if (disk.duty == wire::DiskRecord::FILLING && disk.well() && settled && !work_is_left_)
      roster_.FinishFilling(id);
  }

  for (const auto& [id, task] : tasks_) {
    if (task.step.kind != RepairStep::Kind::kRebalance)
      bytes_left -= std::min(bytes_left, task.bytes_done);
  }
  findings.set_repair_bytes_left(bytes_left);
  for (const std::string& title : unreadable) {
    if (findings.unreadable_titles_size() < kMostTitlesNamed) findings.add_unreadable_titles(title);
  }
  metrics_.degraded_stripes.Add({}).Set(static_cast<double>(findings.degraded_stripes()));
  metrics_.repair_left.Add({}).Set(static_cast<double>(bytes_left));
  metrics_.unreadable_titles.Add({}).Set(static_cast<double>(unreadable.size()));
  absl::MutexLock lock(&findings_mutex_);

  findings_ = std::move(findings);
}

void Repairs::Describe(v1::StatusResponse& status) {
  absl::MutexLock lock(&findings_mutex_);
  status.MergeFrom(findings_);
}

}  // namespace ropewalk
