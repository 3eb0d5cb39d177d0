// How a job begins: its object is found or placed, and it is admitted or refused.
#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/check.h"
#include "common/errors.h"
#include "common/rpc/channel.h"
#include "common/values.h"
#include "mediator/service/job_wire.h"
#include "mediator/service/jobs.h"

namespace ropewalk {
namespace {

// A put that follows a delete waits this long for the space to come back.
constexpr absl::Duration kSpacePatience = absl::Seconds(3);
// An open-ended write is planned this far at first; its client asks for more as it goes.
constexpr uint64_t kFirstHorizonStripes = 16;

absl::Status DisksAreFull(const PlacementRequest& request, const std::vector<DiskRoom>& disks) {
  uint64_t free_bytes = 0;
  for (const DiskRoom& disk : disks) free_bytes += disk.free_bytes;
  if (!request.size_bytes) return absl::ResourceExhaustedError("the disks are full");
  const Redundancy redundancy = request.redundancy;
  const uint64_t needed = *request.size_bytes / redundancy.data * redundancy.members();
  return absl::ResourceExhaustedError(absl::StrCat(
      "the disks are too full for ", FormatSize(*request.size_bytes),
      redundancy.parity > 0 ? ", which is " + FormatSize(needed) + " with parity" : "", ": ",
      FormatSize(free_bytes), " is free",
      needed <= free_bytes ? ", but a title takes an equal part of each disk it uses" : ""));
}

// How many disks the default redundancy goes by. A failure does not quietly narrow the stripes of
// new titles, but neither does a dead disk and its replacement widen them.
size_t CountForDefault(const DiskViews& disks) {
  size_t up = 0;
  size_t staying = 0;
  size_t widest = 0;
  for (const auto& [id, disk] : disks) {
    if (!disk.staying()) continue;
    ++staying;
    up += disk.down() ? 0 : 1;
    if (disk.down()) widest = std::max<size_t>(widest, disk.widest_stripe);
  }
  return std::max(up, std::min(staying, widest));
}

// The disks that are well. If those are too few for a stripe: slow ones, then as many that are down
// as parity makes up for.
absl::StatusOr<std::vector<DiskRoom>> DisksToPlaceOn(const DiskViews& views,
                                                     Redundancy redundancy) {
  std::vector<DiskRoom> disks;
  uint64_t roomiest = 0;
  for (const auto& [id, view] : views) {
    if (!view.staying() || !view.well()) continue;
    disks.push_back({id, view.agent, view.free_bytes});
    roomiest = std::max(roomiest, view.free_bytes);
  }
  for (const auto& [id, view] : views) {
    if (view.staying() && view.health == v1::DiskStatus::SLOW &&
        disks.size() < redundancy.members())
      disks.push_back({id, view.agent, view.free_bytes});
  }
  const size_t online = disks.size();
  for (const auto& [id, view] : views) {
    if (view.staying() && view.down() && disks.size() < redundancy.members())
      disks.push_back({id, view.agent, roomiest});
  }
  if (online == 0) return absl::UnavailableError("no disk is online");
  if (online >= redundancy.data && disks.size() >= redundancy.members()) return disks;
  return absl::UnavailableError(absl::StrFormat(
      "redundancy %s needs %d disks with %d of them online, and there are %d with %d online",
      FormatRedundancy(redundancy), redundancy.members(), redundancy.data, disks.size(), online));
}

void WeighParts(const google::protobuf::RepeatedPtrField<wire::PartRecord>& parts,
                ClientJob& terms) {
  double whole = 0;
  terms.weights.clear();
  for (const wire::PartRecord& part : parts) {
    (terms.weights.empty() ? terms.layout : terms.further_parts.emplace_back()).id =
        ObjectId{part.object_id()};
    whole += terms.weights.emplace_back(static_cast<double>(part.used_bytes()) + 1);
  }
  for (double& weight : terms.weights) weight /= whole;
}

}  // namespace

absl::StatusOr<wire::OpenedJob> Jobs::OpenRead(const wire::OpenReadRequest& request) {
  ASSIGN_OR_RETURN(ClientJob terms, JobFromWire(request.job(), /*write=*/false));
  RETURN_IF_ERROR(CheckHasLearnt());
  if (static_cast<size_t>(request.parts_size()) > kMostParts)
    return absl::InvalidArgumentError("the job spans too many objects");
  terms.layout.id = ObjectId{request.object_id()};
  if (!request.parts().empty()) WeighParts(request.parts(), terms);
  // Held first: whoever makes an object loose after we have found it will see the hold.
  std::vector<Collector::Hold> holds;
  holds.reserve(terms.parts());
  for (size_t part = 0; part < terms.parts(); ++part)
    holds.push_back(collector_.HoldOn(terms.Part(part).id));
  ASSIGN_OR_RETURN(const JobId id, catalog_.NextJobId());
  absl::MutexLock lock(&mutex_);
  RETURN_IF_ERROR(FindParts(terms));
  ASSIGN_OR_RETURN(terms.demand, DemandFromWire(request.job().demand(), terms));
  return Admit(id, std::move(terms), request.job(),
               request.dry_run() ? Asking::kDryRun : Asking::kAdmit,
               JobId{request.replaced_job_id()});
}

absl::Status Jobs::FindParts(ClientJob& terms) const {
  for (size_t part = 0; part < terms.parts(); ++part) {
    ObjectLayout& layout = part == 0 ? terms.layout : terms.further_parts[part - 1];
    absl::StatusOr<ObjectLayout> found = catalog_.FindObject(layout.id);
    // An object is indexed before it is published.
    if (const auto writer = writers_.find(layout.id); !found.ok() && writer != writers_.end()) {
      const Job& job = jobs_.at(writer->second);
      if (job.sealed && !job.cancelled && !job.report) found = job.terms.layout;
    }
    ASSIGN_OR_RETURN(layout, std::move(found));
  }
  return absl::OkStatus();
}

std::vector<Collector::Hold> Jobs::HoldsFor(const ClientJob& terms) {
  std::vector<Collector::Hold> holds;
  holds.reserve(terms.parts());
  for (size_t part = 0; part < terms.parts(); ++part)
    holds.push_back(collector_.HoldOn(terms.Part(part).id, terms.Part(part).disks));
  return holds;
}

absl::StatusOr<wire::OpenedJob> Jobs::OpenWrite(const wire::OpenWriteRequest& request) {
  ASSIGN_OR_RETURN(ClientJob terms, JobFromWire(request.job(), /*write=*/true));
  RETURN_IF_ERROR(CheckHasLearnt());
  const std::string& name = request.job().title();
  RETURN_IF_ERROR(request.name_must_be_free() ? catalog_.CheckNameIsFree(name)
                                              : CheckTitleName(name));
  ASSIGN_OR_RETURN(const JobId id, catalog_.NextJobId());
  PlacementRequest placement{.id = ObjectId{RandomId()}, .keep_together = request.keep_together()};
  if (request.has_size_bytes()) placement.size_bytes = request.size_bytes();
  const Collector::Hold hold = collector_.HoldOn(placement.id);

  absl::ReleasableMutexLock lock(&mutex_);
  placement.turn = placement.keep_together ? Raw(placement.id) : titles_placed_++;
  ASSIGN_OR_RETURN(terms.layout, Place(placement));
  const ObjectLayout layout = terms.layout;
  if (HasDeadline(terms.request_class)) {
    const uint64_t planned =
        placement.size_bytes.value_or(kFirstHorizonStripes * layout.stripe_bytes());
    terms.demand = Demand::AtRate(0, planned, terms.rate);
    RETURN_IF_ERROR(
        SecondsFromWire(absl::ToDoubleSeconds(terms.demand.duration()), "the length of a job")
            .status());
  }
  ASSIGN_OR_RETURN(wire::OpenedJob opened,
                   Admit(id, std::move(terms), request.job(), Asking::kAdmit));
  writers_[layout.id] = id;
  lock.Release();

  RETURN_IF_ERROR(RecordLoose(id, layout));
  return opened;
}

absl::Status Jobs::RecordLoose(JobId id, const ObjectLayout& layout) {
  collector_.AddLoose({layout});
  absl::Status recorded = catalog_.AddLoose(layout);
  absl::MutexLock lock(&mutex_);
  if (!recorded.ok()) End(id);
  return recorded;
}

absl::StatusOr<wire::OpenedJob> Jobs::Admit(JobId id, ClientJob terms,
                                            const wire::ClientJob& message, Asking asking,
                                            JobId replaced) {
  const bool dry_run = asking == Asking::kDryRun;
  const absl::Time now = clock_.Now();
  absl::StatusOr<std::vector<std::string>> counted = CountOnDisks(terms);
  RETURN_IF_ERROR(rpc::OfTitle(Quoted(message.title()), counted.status()));
  std::vector<std::string> agents = *std::move(counted);
  const Verdict verdict = Judge(id, terms, message, asking, replaced);
  if (!dry_run && HasDeadline(terms.request_class))
    Count(message.title(), terms.rate, verdict.refusal);

  wire::OpenedJob opened;
  if (const std::optional<Refusal>& refusal = verdict.refusal) {
    opened.set_reason(refusal->reason);
    if (refusal->earliest_start) {
      absl::StrAppend(opened.mutable_reason(), "; it should fit in ",
                      absl::ToInt64Seconds(absl::Ceil(*refusal->earliest_start, absl::Seconds(1))),
                      " s");
    }
    *opened.mutable_refusal() = RefusalToWire(*refusal);
    if (!dry_run) return NotAdmitted(opened.reason(), opened.refusal());
  }
  *opened.mutable_object() = ToWire(terms.layout);
  for (const ObjectLayout& part : terms.further_parts) *opened.add_further_objects() = ToWire(part);
  *opened.mutable_agents() = {agents.begin(), agents.end()};
  *opened.mutable_plan() = PlanToWire(verdict.plan, 0, terms.Columns(), agents);
  if (dry_run) {
    admission_.Release(id);
    return opened;
  }
  opened.set_job_id(Raw(id));
  *opened.mutable_set_aside() = SetAside(now);
  if (terms.may_seek) *opened.mutable_skim_cost() = ToWire(admission_.TrickPlayCostOf(id, terms));
  std::vector<Collector::Hold> holds = HoldsFor(terms);
  const uint64_t total =
      IsWrite(terms.request_class) ? terms.layout.size_bytes : terms.demand.total_bytes();
  AddTickets(id, terms, verdict.plan, opened);
  wire::ClientJob kept = message;
  kept.clear_demand();
  kept.clear_start_seconds();
  terms.demand = {};
  terms.start = absl::ZeroDuration();
  jobs_.emplace(id, Job{std::move(terms), std::move(kept), std::move(agents), std::move(holds), now,
                        now, 0, total});
  opened.set_charter(CharterOf(id));
  return opened;
}

Verdict Jobs::Judge(JobId id, const ClientJob& terms, const wire::ClientJob& message, Asking asking,
                    JobId replaced) {
  const Consumer consumer = ConsumerFromWire(message.consumer());
  if (asking == Asking::kBooked) return {admission_.Reseat(id, terms, consumer)};
  const auto before = jobs_.find(replaced);
  // A recording's mean rate drifts a little as it grows.
  const bool moves =
      before != jobs_.end() && asking == Asking::kAdmit && before->second.reserved() &&
      !before->second.cancelled && before->second.terms.request_class == terms.request_class &&
      before->second.terms.layout.id == terms.layout.id &&
      before->second.message.token_id() == message.token_id() &&
      terms.rate.bytes_per_second() <= 1.1 * before->second.terms.rate.bytes_per_second();
  if (moves) {
    Verdict verdict = admission_.TakeOver(replaced, id, terms, consumer, clock_.Now());
    if (!verdict.refusal) End(replaced);
    return verdict;
  }
  if (auto refusal = OverTokensLimit(message.token_id(), terms.rate))
    return {PlanStrands(terms), std::move(refusal)};
  return admission_.Admit(id, terms, consumer, clock_.Now());
}

absl::StatusOr<std::vector<std::string>> Jobs::CountOnDisks(ClientJob& terms) {
  terms.excused.clear();
  std::vector<std::string> agents;
  for (size_t part = 0; part < terms.parts(); ++part)
    RETURN_IF_ERROR(CountOnDisks(terms.Part(part), terms, agents));
  return agents;
}

absl::Status Jobs::CountOnDisks(const ObjectLayout& layout, ClientJob& terms,
                                std::vector<std::string>& agents) {
  std::vector<DiskView> disks;
  disks.reserve(layout.disks.size());
  for (const DiskId disk : layout.disks)
    disks.push_back(roster_.Find(disk, clock_.Now()).value_or(DiskView()));
  // A disk that has failed may still give up what it holds, to a job that asks for no promise.
  const auto lost = [&](size_t column) {
    return disks[column].down() && (disks[column].health != v1::DiskStatus::FAILED ||
                                    terms.request_class != RequestClass::kRnn);
  };
  const auto doubtful = [&](size_t column) {
    return !disks[column].well() || layout.lacking.contains(column);
  };
  for (size_t column = 0; column < disks.size(); ++column) {
    agents.push_back(disks[column].agent);
    if (lost(column) && layout.CountInGroup(column, lost) > layout.redundancy.parity) {
      return absl::UnavailableError(absl::StrCat(
          "disk ", HexId(Raw(layout.disks[column])),
          agents.back().empty() ? "" : " (last seen at " + agents.back() + ")",
          " holds part of the title and is ",
          absl::AsciiStrToLower(v1::DiskStatus::State_Name(disks[column].health)),
          layout.redundancy.parity == 0
              ? ""
              : absl::StrFormat(
                    "; %d of its disks are down, which is more than parity at %s makes up for",
                    layout.CountInGroup(column, lost), FormatRedundancy(layout.redundancy))));
    }
    if (disks[column].down() || (!disks[column].well() && layout.CountInGroup(column, doubtful) <=
                                                              layout.redundancy.parity)) {
      if (!terms.IsExcused(layout.disks[column])) terms.excused.push_back(layout.disks[column]);
    }
  }
  admission_.AddStandIns(layout);
  return absl::OkStatus();
}

Redundancy Jobs::RedundancyFor(const DiskViews& disks) const {
  return redundancy_.value_or(DefaultRedundancy(CountForDefault(disks)));
}

absl::StatusOr<ObjectLayout> Jobs::Place(PlacementRequest request) {
  if (roster_.IsGathering(clock_.Now()))
    return absl::UnavailableError("the disks are still joining");
  const absl::Time patience_ends = absl::Now() + kSpacePatience;
  for (;;) {
    const DiskViews views = UnpromisedRoom();
    request.redundancy = RedundancyFor(views);
    ASSIGN_OR_RETURN(const std::vector<DiskRoom> disks, DisksToPlaceOn(views, request.redundancy));
    if (std::optional<ObjectLayout> layout = PlaceObject(request, disks)) {
      for (size_t column = 0; column < layout->disks.size(); ++column) {
        if (views.at(layout->disks[column]).down()) layout->lacking.insert(column);
      }
      return *std::move(layout);
    }
    const bool space_is_coming = std::ranges::any_of(
        disks, [&](const DiskRoom& disk) { return !collector_.DeletionsFor(disk.id).empty(); });
    if (!space_is_coming || heard_.WaitWithDeadline(&mutex_, patience_ends)) {
      return DisksAreFull(request, disks);
    }
  }
}

DiskViews Jobs::UnpromisedRoom() const {
  DiskViews views = roster_.Views(clock_.Now());
  for (const auto& [disk, held] : HeldSpace())
    views[disk].free_bytes -= std::min(views[disk].free_bytes, held);
  for (const auto& [object, id] : writers_) {
    const Job& job = jobs_.at(id);
    if (job.report || job.sealed || job.bytes_done >= job.bytes_total) continue;
    const ObjectLayout& layout = job.terms.layout;
    const uint64_t promised =
        (job.bytes_total - job.bytes_done) / (layout.groups() * layout.redundancy.data);
    for (const DiskId disk : layout.disks)
      views[disk].free_bytes -= std::min(views[disk].free_bytes, promised);
  }
  return views;
}

}  // namespace ropewalk
