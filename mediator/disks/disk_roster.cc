#include "mediator/disks/disk_roster.h"

#include <algorithm>
#include <tuple>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "common/values.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kLongestSilence = absl::Seconds(3);
constexpr absl::Duration kAgentsJoinWithin = absl::Milliseconds(1500);
constexpr absl::Duration kPatienceWithFaults = absl::Seconds(10);
// A disk is slow when it lags this far behind the others for this long. Set aside it gets no work
// to prove itself on, so after a while it is tried again; parity makes that safe.
constexpr double kSlowRatio = 1.75;
constexpr absl::Duration kSlowPatience = absl::Seconds(5);
constexpr absl::Duration kSetAsideTime = absl::Minutes(1);

}  // namespace

DiskRoster::DiskRoster(const std::vector<wire::DiskRecord>& known, absl::Duration rebuild_after,
                       absl::Time now)
    : rebuild_after_(rebuild_after), began_(now) {
  for (const wire::DiskRecord& record : known)
    disks_[DiskId{record.id()}] = {.record = record, .well_at = now};
}

DiskView DiskRoster::Register(DiskId disk, wire::DiskRecord::Duty duty, bool missed_recovery,
                              absl::Time now) {
  absl::MutexLock lock(&mutex_);
  const auto [entry, fresh] = disks_.try_emplace(disk, Disk{.well_at = now, .unsaved = true});
  if (fresh) {
    entry->second.record.set_id(Raw(disk));
    entry->second.record.set_duty(duty);
    entry->second.record.set_missed_recovery(missed_recovery);
  }
  return ViewOf(entry->second, now);
}

void DiskRoster::Update(const std::string& agent, const wire::DiskReport& report,
                        ByteRate mean_rate, absl::Time now) {
  absl::MutexLock lock(&mutex_);
  const DiskId id{report.disk_id()};
  Disk& disk = disks_.at(id);
  if (!mean_rate.is_zero()) disk.mean_rate = mean_rate;
  if (HealthOf(disk, now) != v1::DiskStatus::ONLINE) disk.kept_pace_at = now;
  disk.reported_at = now;
  if (report.state() == v1::DiskStatus::ONLINE) disk.well_at = now;
  disk.unsaved |= disk.record.agent() != agent || disk.record.path() != report.path();
  disk.record.set_agent(agent);
  disk.record.set_path(report.path());
  for (const uint64_t object : report.damaged_objects()) damage_.emplace(ObjectId{object}, id);
  disk.report = report;
  disk.report.clear_finished();
}

std::vector<std::string> DiskRoster::UpdateHealth(absl::Time now) {
  absl::MutexLock lock(&mutex_);
  // Files on one device are slow together, and the device counts once.
  std::map<std::string, double> by_spindle;
  for (const auto& [id, disk] : disks_) {
    if (HealthOf(disk, now) != v1::DiskStatus::ONLINE) continue;
    double& slowdown = by_spindle[disk.report.spindle()];
    slowdown = std::max(slowdown, disk.report.slowdown());
  }
  std::vector<double> slowdowns;
  slowdowns.reserve(by_spindle.size());
  for (const auto& [spindle, slowdown] : by_spindle) slowdowns.push_back(slowdown);
  std::ranges::sort(slowdowns);

  std::vector<std::string> news;
  for (auto& [id, disk] : disks_) {
    if (HealthOf(disk, now) == v1::DiskStatus::ONLINE) {
      const double usual = slowdowns[(slowdowns.size() - 1) / 2];
      if (disk.report.slowdown() < kSlowRatio * std::max(usual, 1.0)) disk.kept_pace_at = now;
      if (now - disk.kept_pace_at > kSlowPatience) disk.slow_until = now + kSetAsideTime;
    }
    const v1::DiskStatus::State health = HealthOf(disk, now);
    if (IsAwaited(disk, now) || disk.record.duty() == wire::DiskRecord::REMOVED ||
        std::exchange(disk.logged, health) == health)
      continue;
    const std::string fault = FaultOf(disk, now);
    news.push_back(absl::StrCat("disk ", HexId(Raw(id)), " (", Quoted(disk.record.path()), ") is ",
                                absl::AsciiStrToLower(v1::DiskStatus::State_Name(health)),
                                fault.empty() ? " again" : ": ", fault));
  }
  return news;
}

bool DiskRoster::IsAwaited(const Disk& disk, absl::Time now) const {
  return !disk.reported_at && now - began_ < kLongestSilence;
}

v1::DiskStatus::State DiskRoster::HealthOf(const Disk& disk, absl::Time now) {
  if (!disk.reported_at || now - *disk.reported_at >= kLongestSilence ||
      disk.record.duty() == wire::DiskRecord::REMOVED)
    return v1::DiskStatus::OFFLINE;
  if (disk.report.state() != v1::DiskStatus::ONLINE) return disk.report.state();
  return now < disk.slow_until ? v1::DiskStatus::SLOW : v1::DiskStatus::ONLINE;
}

std::string DiskRoster::FaultOf(const Disk& disk, absl::Time now) {
  const v1::DiskStatus::State health = HealthOf(disk, now);
  if (health == v1::DiskStatus::OFFLINE) return "no agent reports it";
  return health == v1::DiskStatus::SLOW ? "it lags far behind the others" : disk.report.fault();
}

DiskView DiskRoster::ViewOf(const Disk& disk, absl::Time now) const {
  DiskView view{.health = HealthOf(disk, now),
                .duty = disk.record.duty(),
                .reconciled = disk.reconciled_mount_id == disk.report.mount_id(),
                .missed_recovery = disk.record.missed_recovery(),
                .has_reported = disk.reported_at.has_value(),
                .agent = disk.record.agent(),
                .capacity_bytes = disk.report.capacity_bytes(),
                .free_bytes = disk.report.free_bytes(),
                .title_bytes = disk.title_bytes,
                .widest_stripe = disk.widest_stripe,
                .mount_id = disk.report.mount_id(),
                .label_revision = disk.report.catalog().revision()};
  const absl::Duration patience = view.health == v1::DiskStatus::OFFLINE
                                      ? rebuild_after_
                                      : std::min(rebuild_after_, kPatienceWithFaults);
  view.given_up = view.duty == wire::DiskRecord::REMOVED ||
                  (view.down() && now - disk.well_at > std::max(patience, kLongestSilence));
  return view;
}

std::optional<DiskView> DiskRoster::Find(DiskId disk, absl::Time now) const {
  absl::MutexLock lock(&mutex_);
  const auto found = disks_.find(disk);
  return found == disks_.end() ? std::nullopt : std::optional(ViewOf(found->second, now));
}

DiskViews DiskRoster::Views(absl::Time now) const {
  absl::MutexLock lock(&mutex_);
  DiskViews views;
  for (const auto& [id, disk] : disks_) views.emplace_hint(views.end(), id, ViewOf(disk, now));
  return views;
}

bool DiskRoster::IsAnyUp(absl::Time now) const {
  absl::MutexLock lock(&mutex_);
  return std::ranges::any_of(disks_,
                             [&](const auto& entry) { return !ViewOf(entry.second, now).down(); });
}

wire::SetAside DiskRoster::SetAside(absl::Time now) const {
  absl::MutexLock lock(&mutex_);
  wire::SetAside aside;
  for (const auto& [id, disk] : disks_) {
    const v1::DiskStatus::State health = HealthOf(disk, now);
    // A recording must not give up a disk whose agent has only not found this mediator yet.
    if (health == v1::DiskStatus::ONLINE || IsAwaited(disk, now)) continue;
    health == v1::DiskStatus::SLOW ? aside.add_slow(Raw(id)) : aside.add_down(Raw(id));
  }
  return aside;
}

bool DiskRoster::IsAwaitingAgents(absl::Time now) const {
  absl::MutexLock lock(&mutex_);
  return now - began_ < kAgentsJoinWithin &&
         std::ranges::any_of(
             disks_,
             [](const auto& entry) {
               return !entry.second.reported_at &&
                      entry.second.record.duty() != wire::DiskRecord::REMOVED;
             });
}

std::vector<v1::DiskStatus> DiskRoster::Statuses(absl::Time now) const {
  absl::MutexLock lock(&mutex_);
  std::vector<v1::DiskStatus> statuses;
  for (const auto& [id, disk] : disks_) {
    const DiskView view = ViewOf(disk, now);
    if (view.duty == wire::DiskRecord::REMOVED) continue;
    v1::DiskStatus& status = statuses.emplace_back();
    status.set_id(Raw(id));
    status.set_path(disk.record.path());
    status.set_agent(view.agent);
    status.set_online(!view.down());
    status.set_state(view.well() && !view.staying() ? v1::DiskStatus::DRAINING : view.health);
    status.set_fault(FaultOf(disk, now));
    status.set_capacity_bytes(view.capacity_bytes);
    status.set_free_bytes(view.free_bytes);
    status.set_title_bytes(view.title_bytes);
    status.set_bytes_per_second(disk.mean_rate.bytes_per_second());
    status.set_slowdown(std::max(disk.report.slowdown(), 1.0));
    status.set_deadline_misses(disk.report.deadline_misses());
    status.set_errors(disk.report.errors());
    if (disk.report.has_scrub_progress() || disk.scrub_ordered)
      status.set_scrub_progress(disk.report.scrub_progress());
  }
  std::ranges::sort(statuses, [](const v1::DiskStatus& a, const v1::DiskStatus& b) {
    return std::tie(a.agent(), a.path()) < std::tie(b.agent(), b.path());
  });
  return statuses;
}

std::vector<wire::DiskReport> DiskRoster::Reports() const {
  absl::MutexLock lock(&mutex_);
  std::vector<wire::DiskReport> reports;
  for (const auto& [id, disk] : disks_) {
    if (disk.reported_at && disk.record.duty() != wire::DiskRecord::REMOVED)
      reports.push_back(disk.report);
  }
  return reports;
}

void DiskRoster::SetDuty(DiskId disk, wire::DiskRecord::Duty duty) {
  absl::MutexLock lock(&mutex_);
  disks_.at(disk).record.set_duty(duty);
  disks_.at(disk).unsaved = true;
}

void DiskRoster::FinishFilling(DiskId disk) {
  absl::MutexLock lock(&mutex_);
  Disk& entry = disks_.at(disk);
  if (entry.record.duty() != wire::DiskRecord::FILLING) return;
  entry.record.set_duty(wire::DiskRecord::SERVING);
  entry.unsaved = true;
}

void DiskRoster::SetReconciled(DiskId disk, uint64_t mount_id) {
  absl::MutexLock lock(&mutex_);
  disks_.at(disk).reconciled_mount_id = mount_id;
}

void DiskRoster::SetTitleBytes(DiskId disk, uint64_t bytes) {
  absl::MutexLock lock(&mutex_);
  disks_.at(disk).title_bytes = bytes;
}

void DiskRoster::SetWidestStripe(DiskId disk, uint32_t members) {
  absl::MutexLock lock(&mutex_);
  disks_.at(disk).widest_stripe = members;
}

void DiskRoster::AskForScrub(DiskId disk) {
  absl::MutexLock lock(&mutex_);
  disks_.at(disk).scrub_ordered = true;
}

bool DiskRoster::TakeScrubOrder(DiskId disk) {
  absl::MutexLock lock(&mutex_);
  Disk& entry = disks_.at(disk);
  if (entry.scrub_ordered) entry.report.set_scrub_progress(entry.report.scrub_progress());
  return std::exchange(entry.scrub_ordered, false);
}

std::vector<wire::DiskRecord> DiskRoster::TakeUnsaved() {
  absl::MutexLock lock(&mutex_);
  std::vector<wire::DiskRecord> records;
  for (auto& [id, disk] : disks_) {
    if (std::exchange(disk.unsaved, false)) records.push_back(disk.record);
  }
  return records;
}

std::set<std::pair<ObjectId, DiskId>> DiskRoster::TakeDamage() {
  absl::MutexLock lock(&mutex_);
  return std::exchange(damage_, {});
}

}  // namespace ropewalk
