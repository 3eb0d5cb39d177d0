// How a job begins: its object is found or placed, and it is admitted or refused.
#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "common/values.h"
#include "mediator/service/job_wire.h"
#include "mediator/service/jobs.h"

namespace ropewalk {
namespace {

// A put that follows a delete waits this long for the space to come back.
constexpr absl::Duration kSpacePatience = absl::Seconds(3);
// An open-ended write is planned this far at first; its client asks for more as it goes.
constexpr uint64_t kFirstHorizonBlocks = 16;

absl::Status DisksAreFull(const PlacementRequest& request, const std::vector<DiskRoom>& disks) {
  uint64_t free_bytes = 0;
  for (const DiskRoom& disk : disks) free_bytes += disk.free_bytes;
  if (!request.size_bytes) return absl::ResourceExhaustedError("the disks are full");
  return absl::ResourceExhaustedError(absl::StrCat(
      "the disks are too full for ", FormatSize(*request.size_bytes), ": ", FormatSize(free_bytes),
      " is free",
      disks.size() > 1 ? ", and a title takes an equal part of each disk it uses" : ""));
}

}  // namespace

absl::StatusOr<wire::OpenedJob> Jobs::OpenRead(const wire::OpenReadRequest& request) {
  ASSIGN_OR_RETURN(ClientJob terms, JobFromWire(request.job(), /*write=*/false));
  // Held first: whoever makes the object loose after we have found it will see the hold.
  const ObjectId object{request.object_id()};
  Collector::Hold hold = collector_.HoldOn(object);
  if (std::optional<ObjectLayout> sealed = FindSealed(object)) {
    terms.layout = *std::move(sealed);
  } else {
    ASSIGN_OR_RETURN(terms.layout, catalog_.FindObject(object));
  }
  ASSIGN_OR_RETURN(terms.demand, DemandFromWire(request.job().demand(), terms));
  ASSIGN_OR_RETURN(const JobId id, catalog_.NextJobId());
  absl::MutexLock lock(&mutex_);
  return Admit(id, std::move(terms), request.job(), std::move(hold), request.dry_run());
}

absl::StatusOr<wire::OpenedJob> Jobs::OpenWrite(const wire::OpenWriteRequest& request) {
  ASSIGN_OR_RETURN(ClientJob terms, JobFromWire(request.job(), /*write=*/true));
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
        placement.size_bytes.value_or(kFirstHorizonBlocks * layout.block_bytes);
    terms.demand = Demand::AtRate(0, planned, terms.rate);
    RETURN_IF_ERROR(
        SecondsFromWire(absl::ToDoubleSeconds(terms.demand.duration()), "the length of a job")
            .status());
  }
  ASSIGN_OR_RETURN(wire::OpenedJob opened, Admit(id, std::move(terms), request.job(), hold, false));
  writers_[layout.id] = id;
  lock.Release();

  // No block is written before the catalog knows where to look for it.
  collector_.AddLoose(layout);
  absl::Status recorded = catalog_.AddLoose(layout);
  if (recorded.ok()) return opened;
  absl::MutexLock ending(&mutex_);
  End(id);
  return recorded;
}

absl::StatusOr<wire::OpenedJob> Jobs::Admit(JobId id, ClientJob terms,
                                            const wire::ClientJob& message, Collector::Hold hold,
                                            bool dry_run) {
  const absl::Time now = clock_.Now();
  ASSIGN_OR_RETURN(std::vector<std::string> agents, roster_.AgentsOf(terms.layout, now));
  const Verdict verdict = admission_.Admit(id, terms, ConsumerFromWire(message.consumer()), now);
  if (!dry_run && HasDeadline(terms.request_class))
    (verdict.refusal ? refused_ : admitted_).Increment();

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
  *opened.mutable_agents() = {agents.begin(), agents.end()};
  *opened.mutable_plan() = PlanToWire(verdict.plan, 0, terms.layout, agents);
  if (dry_run) {
    admission_.Release(id);
    return opened;
  }
  opened.set_job_id(Raw(id));
  const uint64_t total =
      IsWrite(terms.request_class) ? terms.layout.size_bytes : terms.demand.total_bytes();
  terms.demand = {};
  terms.start = absl::ZeroDuration();
  jobs_.emplace(id, Job{std::move(terms), message.title(), std::move(agents), std::move(hold), now,
                        now, 0, total});
  return opened;
}

absl::StatusOr<ObjectLayout> Jobs::Place(const PlacementRequest& request) {
  const absl::Time patience_ends = absl::Now() + kSpacePatience;
  for (;;) {
    const std::vector<DiskRoom> disks = UnpromisedRoom();
    if (disks.empty()) return absl::UnavailableError("no disk is online");
    if (std::optional<ObjectLayout> layout = PlaceObject(request, disks)) return *std::move(layout);
    const bool space_is_coming = std::ranges::any_of(
        disks, [&](const DiskRoom& disk) { return !collector_.DeletionsFor(disk.id).empty(); });
    if (!space_is_coming || heard_.WaitWithDeadline(&mutex_, patience_ends)) {
      return DisksAreFull(request, disks);
    }
  }
}

std::vector<DiskRoom> Jobs::UnpromisedRoom() const {
  absl::flat_hash_map<DiskId, uint64_t> promised;
  for (const auto& [object, id] : writers_) {
    const Job& job = jobs_.at(id);
    if (job.sealed || job.bytes_done >= job.bytes_total) continue;
    const std::vector<DiskId>& disks = job.terms.layout.disks;
    for (const DiskId disk : disks)
      promised[disk] += (job.bytes_total - job.bytes_done) / disks.size();
  }
  std::vector<DiskRoom> disks = roster_.Online(clock_.Now());
  for (DiskRoom& disk : disks) disk.free_bytes -= std::min(disk.free_bytes, promised[disk.id]);
  return disks;
}

}  // namespace ropewalk
