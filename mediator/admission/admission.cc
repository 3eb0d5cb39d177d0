#include "mediator/admission/admission.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/container/btree_map.h"
#include "absl/strings/str_format.h"
#include "common/recording_pace.h"
#include "common/refusal_resources.h"
#include "common/spare_time.h"
#include "common/values.h"

namespace ropewalk {
namespace {

// A stream is promised the first of these starts that fits. The prompt one is for a quiet disk: on
// a busy one it would cut every sweep short. With the last, the first bytes still come by the usual
// start, but the rest have longer, which lets a crowd that arrives together fill its buffers.
constexpr absl::Duration kPromptStart = absl::Milliseconds(400);
constexpr absl::Duration kUsualStart = absl::Milliseconds(900);
constexpr absl::Duration kCrowdedStart = absl::Milliseconds(1500);
constexpr double kQuietRatio = 0.15;
// A stream takes about this long to fill its buffer, so a seek that comes sooner wastes less.
constexpr absl::Duration kTimeToFillBuffer = absl::Seconds(20);

// When jobs take this much more of a disk each second, those yet to come need all its near future.
constexpr double kRushSharePerSecond = 0.03;
// Slots leave this part of the time free, so that a long stretch with no other gap can make up for
// slow zones, and editors still advance in it.
constexpr double kSlack = 0.015;

constexpr absl::Duration kFarthestHint = absl::Minutes(2);
std::string DiskName(DiskId disk) { return "disk " + HexId(Raw(disk)); }

absl::Time PlannedEnd(const ClientJob& job, const Plan& plan, absl::Time now) {
  const bool open_ended =
      job.layout.growing || (IsWrite(job.request_class) && job.layout.size_bytes == 0);
  if (open_ended || !HasDeadline(job.request_class)) return absl::InfiniteFuture();
  return now + plan.start + job.demand.duration();
}

Plan WithoutStrands(Plan plan) {
  plan.strands = std::vector<Strand>();
  return plan;
}

std::optional<Refusal> ShortOfProcessor(const ProcessorClaim& claim) {
  if (claim.lagging)
    return Refusal{kProcessorResource,
                   "this broker's processor is behind with the work that it has"};
  if (claim.reserved + claim.share <= 1) return std::nullopt;
  return Refusal{
      kProcessorResource,
      absl::StrFormat("this broker's processor is %.0f%% reserved, and this job needs %.1f%% of it",
                      100 * claim.reserved, 100 * claim.share)};
}

}  // namespace

void Admission::AddDisk(DiskId disk, const std::string& spindle, const DiskCost& cost) {
  if (auto stand_in = spindles_.extract(DiskName(disk))) {
    // The disk takes over the seats that were held for it, unless it shares its spindle.
    stand_in.mapped().disks.clear();
    if (!spindles_.contains(spindle)) stand_in.key() = spindle;
    spindles_.insert(std::move(stand_in));
    disks_.erase(disk);
  }
  if (const auto known = disks_.find(disk); known != disks_.end()) {
    known->second.cost = cost;
    return;
  }
  Spindle& shared = spindles_.try_emplace(spindle, Spindle{spindles_.size()}).first->second;
  shared.disks.push_back(disk);
  disks_.emplace(disk, Disk{&shared, cost});
}

void Admission::AddStandIns(const ObjectLayout& layout) {
  const auto known =
      std::ranges::find_if(layout.disks, [&](DiskId disk) { return disks_.contains(disk); });
  for (const DiskId disk : layout.disks) {
    if (!disks_.contains(disk)) AddDisk(disk, DiskName(disk), disks_.at(*known).cost);
  }
}

void Admission::SetBus(DiskId disk, const std::string& bus, ByteRate rate) {
  Bus& shared = buses_.try_emplace(bus, Bus{buses_.size()}).first->second;
  shared.rate = rate;
  Bus*& attached = disks_.at(disk).bus;
  if (attached != nullptr) --attached->disks;
  attached = rate.is_zero() ? nullptr : &shared;
  if (attached != nullptr) ++attached->disks;
}

void Admission::SetLink(DiskId disk, const std::string& agent, ByteRate rate) {
  disks_.at(disk).agent = agent;
  disks_.at(disk).link_rate = rate;
}

double Admission::ReservedRatioIn(DiskId disk, Stretch time) const {
  const Spindle& spindle = *disks_.at(disk).spindle;
  const double recording =
      shares_.Used({ResourceKind::kRecording, spindle.number}) + CommitShareOf(disks_.at(disk));
  // Slots are lengthened for the recordings that go on within them.
  const double slots = absl::FDivDuration(spindle.tree.BusyIn(time), time.end - time.start);
  return slots + (1 - slots) * std::min(recording, 1.0);
}

double Admission::ReservedRatio(DiskId disk) const {
  const Spindle& spindle = *disks_.at(disk).spindle;
  return (shares_.Used({ResourceKind::kSpindle, spindle.number}) + CommitShareOf(disks_.at(disk))) *
         SlowdownOf(spindle);
}

Verdict Admission::Admit(JobId id, const ClientJob& job, const Consumer& consumer, absl::Time now) {
  Spindle& spindle = *disks_.at(job.layout.disks.front()).spindle;
  const double reserved_before = shares_.Used({ResourceKind::kSpindle, spindle.number});
  const bool in_rush = spindle.newly_reserved.RateAt(now) > kRushSharePerSecond;
  const VisitLength length = VisitLengthFor(job, consumer, in_rush);
  Verdict verdict = AdmitAs(length, id, job, consumer, now);
  // Trains cost less in the long run, but a stream must first get further ahead.
  if (verdict.refusal && IsTrain(length))
    verdict = AdmitAs(VisitLength::kBlock, id, job, consumer, now);
  spindle.newly_reserved.Add(
      shares_.Used({ResourceKind::kSpindle, spindle.number}) - reserved_before, now);
  return verdict;
}

Verdict Admission::AdmitAs(VisitLength length, JobId id, const ClientJob& job,
                           const Consumer& consumer, absl::Time now) {
  Verdict verdict{PlanStrands(job, length)};
  std::vector<Claim> claims = ClaimsOf(job, verdict.plan, consumer);
  Seat seat{.plan = WithoutStrands(verdict.plan), .consumer = consumer, .started_at = now};
  if (std::optional<Refusal> slow = TooSlowToRecord(job)) {
    verdict.refusal = std::move(slow);
  } else if (const Claim* lacking = shares_.FirstShort(claims)) {
    verdict.refusal = ShortOfShare(job, ClaimToName(job, claims, *lacking), now);
  } else if (std::optional<Refusal> busy = ShortOfProcessor(job.processor)) {
    verdict.refusal = std::move(busy);
  } else if (const auto full = PlaceSoon(job, verdict.plan, seat.slots, {now})) {
    verdict.refusal = ShortOfSlots(job, verdict.plan, *full, now);
  } else if (const auto crowded = ShortOfSeekRoom(job, now)) {
    const std::string disk = DiskName(job.Columns()[*crowded]);
    verdict.refusal = {disk, disk + " is keeping its last free time for viewers who seek",
                       SeekRoom::kNearFuture};
  } else {
    // Strands that are to be read early have enlarged the buffer.
    seat.plan.buffer_bytes = verdict.plan.buffer_bytes;
    claims.back() = ConsumerClaimsOf(job, seat.plan, consumer).back();
    if (shares_.FirstShort({claims.back()}) != nullptr)
      verdict.refusal = ShortOfShare(job, claims.back(), now);
  }
  if (verdict.refusal) {
    if (!seat.slots.empty()) verdict.plan = PlanStrands(job, length);
    seat.slots.KeepOnly(0, 0);
    return verdict;
  }
  shares_.Hold(id, std::move(claims), PlannedEnd(job, verdict.plan, now));
  seats_.emplace(id, std::move(seat));
  return verdict;
}

Plan Admission::Replan(JobId id, const ClientJob& job, uint64_t keep_from_sequence,
                       uint64_t first_sequence, absl::Time now) {
  Seat& seat = seats_.at(id);
  seat.slots.KeepOnly(keep_from_sequence, first_sequence);
  if (job.may_seek && !job.keeps_start && job.demand.held_bytes() == 0) RecordSeek(id, job, now);
  Plan plan = PlanStrands(job, seat.plan.visit_length, seat.plan.buffer_bytes);
  seat.plan.buffer_bytes = plan.buffer_bytes;
  PlaceSoon(job, plan, seat.slots,
            {.now = now, .first_sequence = first_sequence, .may_slip = true});

  // A seek can reach a burst that the first plan did not; the seat then grows with its buffer.
  std::vector<Claim> claims = shares_.HeldBy(id);
  claims.back().amount = static_cast<double>(plan.buffer_bytes + plan.parity_bytes);
  shares_.Hold(id, std::move(claims), PlannedEnd(job, plan, now));
  return plan;
}

std::optional<Slots::Moved> Admission::Follow(JobId id, const ClientJob& job,
                                              const std::vector<DiskId>& before,
                                              uint64_t from_sequence, absl::Time now) {
  Seat& seat = seats_.at(id);
  const std::vector<Claim>& held = shares_.HeldBy(id);
  std::vector<Claim> claims = ClaimsOf(job, seat.plan, seat.consumer);
  claims.back() = held.back();
  std::vector<Claim> more;
  for (Claim claim : claims) {
    const auto had = std::ranges::find(held, claim.resource, &Claim::resource);
    if (had != held.end()) claim.amount -= had->amount;
    if (claim.amount > 0) more.push_back(claim);
  }
  if (shares_.FirstShort(more) != nullptr) return std::nullopt;

  std::map<size_t, ColumnHome> homes;
  const auto charge = [&](DiskId disk) {
    return disks_.at(disk).cost.SweepCharge(job.layout.block_bytes, false);
  };
  const std::vector<DiskId> columns = job.Columns();
  for (size_t column = 0; column < before.size(); ++column) {
    const DiskId disk = columns[column];
    if (disk == before[column]) continue;
    homes[column] = {&disks_.at(disk).spindle->tree,
                     absl::FDivDuration(charge(disk), charge(before[column]))};
  }
  std::optional<Slots::Moved> moved = seat.slots.Move(homes, from_sequence, now);
  if (moved) shares_.Hold(id, std::move(claims), shares_.PlannedEndOf(id));
  return moved;
}

std::optional<Refusal> Admission::Book(JobId id, const ClientJob& job, Stretch time) {
  if (std::optional<Refusal> slow = TooSlowToRecord(job)) return slow;
  std::vector<Claim> claims = DiskClaimsOf(job, PlanStrands(job));
  if (const Claim* lacking = shares_.FirstShortBetween(claims, time.start, time.end))
    return ShortOfShare(job, *lacking, absl::InfiniteFuture());
  shares_.Book(id, std::move(claims), time.start, time.end);
  return std::nullopt;
}

void Admission::Rebook(JobId id, const ClientJob& job, Stretch time) {
  shares_.Book(id, DiskClaimsOf(job, PlanStrands(job)), time.start, time.end);
}

Plan Admission::Reseat(JobId id, const ClientJob& job, const Consumer& consumer) {
  Plan plan = WithoutStrands(PlanStrands(job, VisitLengthFor(job, consumer, /*in_rush=*/true)));
  shares_.Hold(id, ClaimsOf(job, plan, consumer), absl::InfiniteFuture());
  seats_.emplace(id, Seat{.plan = plan, .consumer = consumer});
  return plan;
}

Verdict Admission::TakeOver(JobId before, JobId id, const ClientJob& job, const Consumer& consumer,
                            absl::Time now) {
  Verdict verdict{PlanStrands(job)};
  if (seats_.at(before).consumer.id != consumer.id) {
    const std::vector<Claim> claims = ConsumerClaimsOf(job, verdict.plan, consumer);
    const Claim* lacking = shares_.FirstShort(claims);
    verdict.refusal =
        lacking != nullptr ? ShortOfShare(job, *lacking, now) : ShortOfProcessor(job.processor);
    if (verdict.refusal) return verdict;
  }
  Release(before);
  Reseat(id, job, consumer);
  return {Replan(id, job, 0, 0, now)};
}

void Admission::StrandFinished(JobId id, uint64_t sequence) {
  const auto seat = seats_.find(id);
  if (seat != seats_.end()) seat->second.slots.Release(sequence, sequence + 1);
}

void Admission::Release(JobId id) {
  if (auto seat = seats_.extract(id)) seat.mapped().slots.KeepOnly(0, 0);
  shares_.Release(id);
}

double Admission::SlowdownOf(const Spindle& spindle) const {
  double slowdown = 1;
  for (const DiskId disk : spindle.disks) slowdown = std::max(slowdown, disks_.at(disk).slowdown);
  return slowdown;
}

double Admission::SlowdownFor(const ClientJob& job, DiskId disk) const {
  return job.IsExcused(disk) ? 1 : SlowdownOf(*disks_.at(disk).spindle);
}

std::vector<DiskTime> Admission::DisksOf(const ClientJob& job, absl::Time now) {
  std::vector<DiskTime> times;
  const std::vector<DiskId> columns = job.Columns();
  times.reserve(columns.size());
  for (const DiskId id : columns) {
    const Disk& disk = disks_.at(id);
    disk.spindle->tree.Prune(now);
    // Recordings take a little of every second, so to a plan they make the disk look slower.
    const double slowdown = SlowdownFor(job, id);
    const double recording =
        shares_.Used({ResourceKind::kRecording, disk.spindle->number}) + CommitShareOf(disk);
    times.push_back({&disk.spindle->tree, &disk.cost,
                     slowdown / std::max(1 - kSlack - recording * slowdown, 0.1),
                     disk.spindle->tree.EndOfFreeTime(
                         now, job.IsExcused(id) ? absl::ZeroDuration() : disk.arrears)});
    if (disk.bus == nullptr) continue;
    times.back().bus_wait = disk.bus->rate.TimeFor(kStoredBlockBytes) * (disk.bus->disks - 1);
    times.back().bus_share = BusShare(disk.bus->rate, disk.bus->disks);
  }
  return times;
}

Claim Admission::ClaimToName(const ClientJob& job, std::vector<Claim> claims,
                             const Claim& first_short) const {
  std::erase_if(claims, [&](const Claim& claim) {
    return std::ranges::any_of(job.excused, [&](DiskId disk) {
      const uint64_t spindle = disks_.at(disk).spindle->number;
      return claim.resource == Resource{ResourceKind::kSpindle, spindle} ||
             claim.resource == Resource{ResourceKind::kRecording, spindle};
    });
  });
  const Claim* other = shares_.FirstShort(claims);
  return other != nullptr ? *other : first_short;
}

std::optional<Refusal> Admission::TooSlowToRecord(const ClientJob& job) const {
  if (!job.is_recording()) return std::nullopt;
  for (const DiskId disk : job.layout.disks) {
    const DiskCost& cost = disks_.at(disk).cost;
    if (job.IsExcused(disk) || IsFastEnoughToRecord(cost)) continue;
    return Refusal{
        DiskName(disk),
        absl::StrFormat("%s is too slow to record on: one block can keep it busy for "
                        "%.0f ms, and a recording can wait only %.0f ms",
                        DiskName(disk), absl::ToDoubleMilliseconds(LongestWaitOfAppend(cost)),
                        absl::ToDoubleMilliseconds(kAppendGuard))};
  }
  return std::nullopt;
}

Refusal Admission::ShortOfShare(const ClientJob& job, const Claim& claim, absl::Time now) const {
  Refusal refusal{.resource = claim.resource.first == ResourceKind::kLink ? kLinkResource
                                                                          : kMemoryResource};
  if (claim.resource.first == ResourceKind::kSpindle ||
      claim.resource.first == ResourceKind::kRecording) {
    const std::vector<DiskId> columns = job.Columns();
    refusal.resource = DiskName(*std::ranges::find_if(columns, [&](DiskId disk) {
      return disks_.at(disk).spindle->number == claim.resource.second;
    }));
  }
  if (claim.resource.first == ResourceKind::kBus) {
    refusal.resource =
        "bus of " + std::ranges::find(buses_, claim.resource.second, [](const auto& row) {
                      return row.second.number;
                    })->first;
  }
  if (claim.resource.first == ResourceKind::kAgentLink) {
    refusal.resource =
        "link of " + std::ranges::find(disks_, claim.resource.second, [](const auto& row) {
                       return LinkNumber(row.second.agent);
                     })->second.agent;
  }
  const double capacity = std::max(claim.capacity, 1e-9);
  refusal.reason = absl::StrFormat(
      "%s is %.0f%% reserved, and this job needs %.1f%% of it",
      (claim.resource.first == ResourceKind::kRecording ? "the time for recordings on " : "") +
          refusal.resource,
      100 * shares_.Used(claim.resource) / capacity, 100 * claim.amount / capacity);
  if (claim.resource.first == ResourceKind::kSessions)
    refusal = {kSessionsResource,
               absl::StrFormat("this broker has all the %.0f sessions that it may", capacity)};
  const std::optional<absl::Time> room = shares_.RoomFor(claim);
  if (room && *room > now) refusal.earliest_start = *room - now;
  return refusal;
}

Refusal Admission::ShortOfSlots(const ClientJob& job, const Plan& plan, size_t disk_index,
                                absl::Time now) {
  const std::vector<DiskId> columns = job.Columns();
  const std::vector<DiskTime> disks = DisksOf(job, now);
  // Each trial is as if the job asked again, with the notice that it gave now.
  const absl::Duration notice = std::max(job.start, kUsualStart);
  if (job.IsExcused(columns[disk_index])) {
    // An excused disk is named only if no working one is as full.
    Slots trial;
    std::vector<Strand> strands = plan.strands;
    std::erase_if(strands,
                  [&](const Strand& strand) { return job.IsExcused(columns[strand.disk_index]); });
    disk_index = trial.Place(strands, disks, {now, notice, job.request_class}).value_or(disk_index);
    trial.KeepOnly(0, 0);
  }
  Refusal refusal{.resource = DiskName(columns[disk_index])};
  refusal.reason = refusal.resource + " has no time free when this job needs it";
  for (absl::Duration wait = absl::Seconds(2); wait < kFarthestHint; wait *= 3) {
    Slots trial;
    std::vector<Strand> strands = plan.strands;
    if (trial.Place(strands, disks, {now + wait, notice, job.request_class})) continue;
    trial.KeepOnly(0, 0);
    refusal.earliest_start = wait + job.start;
    break;
  }
  return refusal;
}

std::optional<size_t> Admission::ShortOfSeekRoom(const ClientJob& job, absl::Time now) {
  if (!HasDeadline(job.request_class) || job.start > SeekRoom::kNearFuture) return std::nullopt;
  const std::vector<DiskId> columns = job.Columns();
  for (size_t index = 0; index < columns.size(); ++index) {
    const Disk& disk = disks_.at(columns[index]);
    if (job.IsExcused(columns[index])) continue;
    Spindle& spindle = *disk.spindle;
    const absl::Duration refills =
        absl::Seconds(shares_.Used({ResourceKind::kSeekRoom, spindle.number}));
    spindle.seek_room.SetRefills(refills, now);
    if (refills == absl::ZeroDuration()) continue;
    if (ReservedRatio(columns[index]) + spindle.seek_room.ShareKept(now) > 1 - kSpareTimeFloor ||
        !spindle.seek_room.IsLeftIn(spindle.tree, disk.arrears, job.may_seek, now))
      return index;
  }
  return std::nullopt;
}

void Admission::RecordSeek(JobId id, const ClientJob& job, absl::Time now) {
  const absl::Duration played = now - std::exchange(seats_.at(id).started_at, now);
  if (played <= absl::ZeroDuration()) return;
  // A buffer is about two thirds full on average.
  const double fullness = std::min(absl::FDivDuration(played, kTimeToFillBuffer), 1.0) * 2 / 3;
  // A viewer who has watched and then sought may well seek again.
  if (VisitLength& length = seats_.at(id).plan.visit_length;
      IsTrain(length) && played > kCrowdedStart)
    length = VisitLength::kTrainLater;
  std::vector<Claim> claims = shares_.HeldBy(id);
  for (const DiskId disk : job.Columns()) {
    Spindle& spindle = *disks_.at(disk).spindle;
    const auto refill = std::ranges::find(claims, Resource{ResourceKind::kSeekRoom, spindle.number},
                                          &Claim::resource);
    // Several columns may share a spindle, whose claim counts once.
    if (refill != claims.end())
      spindle.seek_room.RecordSeek(absl::Seconds(std::exchange(refill->amount, 0) * fullness), now);
  }
}

std::optional<size_t> Admission::PlaceSoon(const ClientJob& job, Plan& plan, Slots& slots,
                                           Placing placing) {
  if (!HasDeadline(job.request_class) || plan.strands.empty()) return std::nullopt;
  const std::vector<DiskTime> disks = DisksOf(job, placing.now);
  const Strand& first = plan.strands.front();
  const absl::Duration notice = Slots::LeastNotice(disks[first.disk_index], first.member_bytes);
  const bool seated = std::exchange(placing.may_slip, false);
  // Streams that change from blocks to trains crowd the time in which they do so.
  placing.may_read_early = (seated || IsTrain(plan.visit_length)) && !IsWrite(job.request_class);
  placing.request_class = job.request_class;

  std::optional<size_t> full;
  placing.first_bytes_by = std::max({job.start, kUsualStart, notice});
  const bool quiet = ReservedRatio(job.Columns()[first.disk_index]) < kQuietRatio;
  for (const absl::Duration start : {kPromptStart, kUsualStart, kCrowdedStart}) {
    if (start == kPromptStart && !quiet) continue;
    // A writer sets its own pace, and has nothing to wait for.
    placing.start = IsWrite(job.request_class) || job.keeps_start
                        ? job.start
                        : std::max({job.start, start, notice});
    placing.may_slip = seated && start == kUsualStart;
    std::vector<Strand> strands = plan.strands;
    full = slots.Place(strands, disks, placing);
    if (full) continue;
    plan.start = placing.start;
    if (!IsWrite(job.request_class)) {
      plan.start = strands.back().deadline - plan.strands.back().deadline;
    }
    plan.strands = std::move(strands);
    if (placing.may_read_early) MakeRoomForEarlyReads(job, plan);
    break;
  }
  return full;
}

}  // namespace ropewalk
