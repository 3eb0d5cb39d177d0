// What a job's seat is made of: its long-run shares of disks, buses, a link and memory.

#include <cmath>

#include "absl/container/btree_map.h"
#include "common/recording_pace.h"
#include "common/spare_time.h"
#include "mediator/admission/admission.h"
#include "mediator/admission/visit_length.h"

namespace ropewalk {
namespace {

// Editors have their own part of the memory, so that neither kind of job can crowd the other out.
constexpr double kSpareTimeMemoryPart = 0.25;
// A bus has no busy tree, so it keeps back more than a disk does: the disks on it wait for one
// another, and their bursts add up.
constexpr double kReservablePartOfBus = 0.85;
// If all a disk's recordings append at the same moment, the last must still be within its window.
constexpr double kRecordablePart = 0.6;
// The players of a disk that is less reserved than this may skim in the difference.
constexpr double kLendingRatio = 0.5;
constexpr double kMostLent = 0.1;

// Each commit goes to both ends of the disk.
double CommitShare(const DiskCost& cost) {
  return absl::FDivDuration(2 * cost.WorstCase(kSectorBytes), kCommitPeriod);
}

// An append's window is too short to wait for a sweep, so it is charged the seek between two random
// places, which lie a third of the disk apart.
absl::Duration VisitCharge(const ClientJob& job, const DiskCost& cost, uint64_t bytes) {
  const absl::Duration in_sweep = cost.SweepCharge(bytes, IsWrite(job.request_class));
  if (!job.is_recording()) return in_sweep;
  return in_sweep +
         std::max(cost.PositioningTime(1.0 / 3) - cost.SweepCharge(0, true), absl::ZeroDuration());
}

Claim MemoryClaimOf(const ClientJob& job, uint64_t bytes, const Consumer& consumer) {
  const bool timed = HasDeadline(job.request_class);
  return {{timed ? ResourceKind::kMemory : ResourceKind::kSpareTimeMemory, consumer.id},
          static_cast<double>(bytes),
          static_cast<double>(consumer.memory_bytes) *
              (timed ? 1 - kSpareTimeMemoryPart : kSpareTimeMemoryPart)};
}

}  // namespace

double Admission::CommitShareOf(const Disk& disk) const {
  return shares_.Used({ResourceKind::kRecording, disk.spindle->number}) > 0 ? CommitShare(disk.cost)
                                                                            : 0;
}

std::vector<Claim> Admission::DiskClaimsOf(const ClientJob& job, const Plan& plan) const {
  absl::btree_map<Resource, Claim> shared;
  const auto add = [&](Resource resource, double amount, double capacity) {
    shared.try_emplace(resource, Claim{resource, 0, capacity}).first->second.amount += amount;
  };
  for (size_t part = 0; part < job.parts(); ++part) {
    // Any member of a stripe may have to be read, so all are reserved, parity included.
    const ObjectLayout& layout = job.Part(part);
    const double weight = job.weights[part] / static_cast<double>(layout.disks.size());
    const double member_bytes =
        job.rate.bytes_per_second() / plan.visits_per_second / layout.redundancy.data;
    const double visits = plan.visits_per_second * layout.redundancy.members() * weight;
    const double joined = plan.joined_per_second / plan.visits_per_second;
    for (const DiskId id : layout.disks) {
      const Disk& disk = disks_.at(id);
      const uint64_t spindle = disk.spindle->number;
      const double share =
          visits *
          absl::ToDoubleSeconds(VisitCharge(job, disk.cost, static_cast<uint64_t>(member_bytes)) -
                                disk.cost.SweepStep() * joined);
      const double commits = job.is_recording() ? CommitShare(disk.cost) : CommitShareOf(disk);
      add({ResourceKind::kSpindle, spindle}, share,
          (1 - kSpareTimeFloor) / SlowdownFor(job, id) - commits);
      if (job.is_recording())
        add({ResourceKind::kRecording, spindle}, share, kRecordablePart / SlowdownFor(job, id));
      if (job.may_seek) {
        const double refill = static_cast<double>(plan.buffer_bytes + plan.parity_bytes) * weight /
                              disk.cost.mean_rate().bytes_per_second();
        add({ResourceKind::kSeekRoom, spindle}, refill, INFINITY);
      }
      if (disk.bus == nullptr) continue;
      add({ResourceKind::kBus, disk.bus->number}, member_bytes * visits,
          disk.bus->rate.bytes_per_second() * kReservablePartOfBus);
    }
  }
  std::vector<Claim> claims;
  claims.reserve(shared.size());
  for (const auto& [resource, claim] : shared) claims.push_back(claim);
  return claims;
}

VisitLength Admission::VisitLengthFor(const ClientJob& job, const Consumer& consumer,
                                      bool in_rush) const {
  const DiskId disk = job.layout.disks.front();
  const Claim memory = MemoryClaimOf(job, 0, consumer);
  return ChooseVisitLength(
      job, disks_.at(disk).cost,
      {ReservedRatio(disk), shares_.Used(memory.resource), memory.capacity, in_rush});
}

uint64_t Admission::LinkNumber(const std::string& agent) { return std::hash<std::string>()(agent); }

// As on the disks, every member of a stripe is reserved, parity included.
std::vector<Claim> Admission::AgentLinkClaimsOf(const ClientJob& job,
                                                const Consumer& consumer) const {
  std::vector<Claim> claims;
  for (size_t part = 0; part < job.parts(); ++part) {
    const ObjectLayout& layout = job.Part(part);
    for (const DiskId id : layout.disks) {
      const Disk& disk = disks_.at(id);
      if (disk.link_rate.is_zero() || disk.agent == consumer.address) continue;
      const Resource link{ResourceKind::kAgentLink, LinkNumber(disk.agent)};
      auto claim = std::ranges::find(claims, link, &Claim::resource);
      if (claim == claims.end())
        claim = claims.insert(claim, {link, 0, disk.link_rate.bytes_per_second()});
      claim->amount += job.rate.bytes_per_second() * job.weights[part] /
                       static_cast<double>(layout.groups() * layout.redundancy.data);
    }
  }
  return claims;
}

// The claim on memory comes last, here and in ClaimsOf; Replan and Follow rely on that.
std::vector<Claim> Admission::ConsumerClaimsOf(const ClientJob& job, const Plan& plan,
                                               const Consumer& consumer) {
  const Claim memory = MemoryClaimOf(job, plan.buffer_bytes + plan.parity_bytes, consumer);
  if (!HasDeadline(job.request_class)) return {memory};
  return {{{ResourceKind::kSessions, consumer.id},
           1,
           consumer.most_sessions == 0 ? INFINITY : static_cast<double>(consumer.most_sessions)},
          {{ResourceKind::kLink, consumer.id},
           job.rate.bytes_per_second(),
           consumer.link_rate.bytes_per_second()},
          memory};
}

std::vector<Claim> Admission::ClaimsOf(const ClientJob& job, const Plan& plan,
                                       const Consumer& consumer) const {
  std::vector<Claim> claims;
  if (HasDeadline(job.request_class)) {
    claims = DiskClaimsOf(job, plan);
    std::ranges::copy(AgentLinkClaimsOf(job, consumer), std::back_inserter(claims));
  }
  std::ranges::copy(ConsumerClaimsOf(job, plan, consumer), std::back_inserter(claims));
  return claims;
}

TrickPlayCost Admission::TrickPlayCostOf(JobId id, const ClientJob& job) const {
  // What a read of no bytes, and each byte more, takes of each spindle.
  absl::flat_hash_map<const Spindle*, TrickPlayCost> taken;
  for (size_t part = 0; part < job.parts(); ++part) {
    const ObjectLayout& layout = job.Part(part);
    for (const DiskId column : layout.disks) {
      const Disk& disk = disks_.at(column);
      const double weight = job.weights[part] / static_cast<double>(layout.groups());
      taken[disk.spindle].visit_seconds +=
          weight * absl::ToDoubleSeconds(disk.cost.SweepCharge(kStoredPieceBytes, false));
      taken[disk.spindle].byte_seconds +=
          weight / layout.redundancy.data / disk.cost.mean_rate().bytes_per_second();
    }
  }
  TrickPlayCost worst;
  const std::vector<Claim>& held = shares_.HeldBy(id);
  for (const auto& [spindle, cost] : taken) {
    const auto seat = std::ranges::find(held, Resource{ResourceKind::kSpindle, spindle->number},
                                        &Claim::resource);
    if (seat == held.end() || spindle->disks.empty()) continue;
    const auto players =
        static_cast<double>(shares_.Holders({ResourceKind::kSeekRoom, spindle->number}));
    const double lent =
        (kLendingRatio - ReservedRatio(spindle->disks.front())) / std::max(players, 1.0);
    const double share = seat->amount + std::clamp(lent, 0.0, kMostLent);
    worst.visit_seconds = std::max(worst.visit_seconds, cost.visit_seconds / share);
    worst.byte_seconds = std::max(worst.byte_seconds, cost.byte_seconds / share);
  }
  return worst;
}

}  // namespace ropewalk
