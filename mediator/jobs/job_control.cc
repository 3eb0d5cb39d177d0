#include "mediator/jobs/job_control.h"

#include <utility>

#include "common/check.h"
#include "mediator/jobs/state/job_objects.h"
#include "mediator/jobs/state/job_wire.h"

namespace ropewalk {

absl::StatusOr<v1::TransferPlan> JobControl::Replan(const wire::ReplanRequest& request) {
  const JobId id{request.job_id()};
  absl::MutexLock lock(&mutex_);
  ASSIGN_OR_RETURN(const Job* job, jobs_.FindOpen(id));
  if (job->is_sealed()) return absl::FailedPreconditionError("the job has been sealed");
  ClientJob terms = job->terms();
  ASSIGN_OR_RETURN(terms.demand, DemandFromWire(request.demand(), terms));
  terms.keeps_start = request.has_start_seconds();
  ASSIGN_OR_RETURN(terms.start, SecondsFromWire(request.start_seconds(), "the start"));
  // The job keeps its seat however many disks are down; its reads will say what is wrong.
  disks_.Resolve(terms).IgnoreError();
  const Plan plan = admission_.Replan(id, terms, request.keep_from_sequence(),
                                      request.first_sequence(), clock_.Now());
  return PlanToWire(plan, request.first_sequence(), terms.Columns(), job->agents());
}

absl::StatusOr<wire::FollowResponse> JobControl::Follow(const wire::FollowRequest& request) {
  const JobId id{request.job_id()};
  absl::MutexLock lock(&mutex_);
  ASSIGN_OR_RETURN(Job * job, jobs_.FindOpen(id));
  ClientJob terms = job->terms();
  // An object may be removed just after it is found, and then be deleted from the disks that the
  // job does not hold yet. So it is looked for again once they are held.
  absl::Status found = FindLayouts(catalog_, jobs_, terms);
  std::vector<Collector::Hold> holds = HoldColumns(collector_, terms);
  ClientJob again = terms;
  found.Update(FindLayouts(catalog_, jobs_, again));
  if (!found.ok()) {
    job->MarkFollowed();  // There is nowhere to follow a removed object to.
    return found;
  }
  job->MarkMoved();  // If what follows fails, the job is asked again.
  ASSIGN_OR_RETURN(std::vector<std::string> agents, disks_.Resolve(terms));
  const absl::Time now = clock_.Now();
  const auto moved =
      admission_.Follow(id, terms, job->terms().Columns(), request.first_sequence(), now);
  if (!moved)
    return absl::ResourceExhaustedError("the object's new disks have no room for the job");

  wire::FollowResponse response;
  for (size_t part = 0; part < terms.parts(); ++part)
    *response.add_objects() = ToWire(terms.Part(part));
  *response.mutable_agents() = {agents.begin(), agents.end()};
  for (const auto& [sequence, slot] : *moved) {
    v1::Strand& strand = *response.add_strands();
    strand.set_sequence(sequence);
    strand.set_slot_start_seconds(absl::ToDoubleSeconds(slot.start - now));
    strand.set_slot_end_seconds(absl::ToDoubleSeconds(slot.end - now));
  }
  if (again.Columns() == terms.Columns()) job->MarkFollowed();
  job->MoveTo({std::move(terms), std::move(agents), std::move(holds)});
  response.set_charter(signer_.CharterOf(id, *job));
  return response;
}

absl::StatusOr<wire::Done> JobControl::Seal(const wire::SealRequest& request) {
  absl::MutexLock lock(&mutex_);
  RETURN_IF_ERROR(jobs_.SealWrite(request));
  return wire::Done();
}

absl::StatusOr<wire::Done> JobControl::Close(const wire::CloseRequest& request) {
  absl::MutexLock lock(&mutex_);
  jobs_.End(JobId{request.job_id()});
  return wire::Done();
}

}  // namespace ropewalk
