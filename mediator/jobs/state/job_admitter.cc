#include "mediator/jobs/state/job_admitter.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "common/errors.h"
#include "common/rpc/channel.h"
#include "common/values.h"
#include "mediator/jobs/state/job_objects.h"
#include "mediator/jobs/state/job_wire.h"

namespace ropewalk {
namespace {

// Whether a new job is so like `before` that it can have its seat without being admitted afresh.
bool MayTakeOver(const Job& before, const ClientJob& terms, const wire::ClientJob& message) {
  // A recording's mean rate drifts a little as it grows.
  constexpr double kMostDrift = 1.1;
  return before.is_reserved() && !before.is_cancelled() &&
         before.terms().request_class == terms.request_class &&
         before.terms().layout.id == terms.layout.id &&
         before.message().token_id() == message.token_id() &&
         terms.rate.bytes_per_second() <= kMostDrift * before.terms().rate.bytes_per_second();
}

}  // namespace

absl::StatusOr<wire::OpenedJob> JobAdmitter::Admit(JobId id, ClientJob terms,
                                                   const wire::ClientJob& message, Mode mode,
                                                   JobId replaced) {
  const bool dry_run = mode == Mode::kDryRun;
  const absl::Time now = clock_.Now();
  absl::StatusOr<std::vector<std::string>> resolved = disks_.Resolve(terms);
  RETURN_IF_ERROR(rpc::TitleFault(Quoted(message.title()), resolved.status()));
  std::vector<std::string> agents = *std::move(resolved);
  const Verdict verdict = Decide(id, terms, message, mode, replaced);
  if (!dry_run && HasDeadline(terms.request_class))
    log_.Record(message.title(), terms.rate, verdict.refusal, clock_.Now());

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
  if (terms.may_seek) *opened.mutable_skim_cost() = ToWire(admission_.TrickPlayCostOf(id, terms));
  std::vector<Collector::Hold> holds = HoldColumns(collector_, terms);
  const uint64_t total =
      IsWrite(terms.request_class) ? terms.layout.size_bytes : terms.demand.total_bytes();
  signer_.AddTickets(id, terms, verdict.plan, opened);
  const Job& job = jobs_.Add(
      id, Job({std::move(terms), std::move(agents), std::move(holds)}, message, total, now));
  Describe(id, job, opened);
  return opened;
}

void JobAdmitter::Describe(JobId id, const Job& job, wire::OpenedJob& opened) const {
  *opened.mutable_set_aside() = space_.SetAside(clock_.Now());
  opened.set_charter(signer_.CharterOf(id, job));
}

absl::Status JobAdmitter::AdmitBooking(const wire::BookingRecord& record, ClientJob& terms,
                                       Stretch time) {
  RETURN_IF_ERROR(disks_.Resolve(terms).status());
  std::optional<Refusal> refusal = limits_.Check(record.token_id(), terms.rate);
  if (!refusal) refusal = admission_.Book(JobId{record.id()}, terms, time);
  log_.Record(record.terms().name(), terms.rate, refusal, clock_.Now());
  return refusal ? NotAdmitted(refusal->reason, RefusalToWire(*refusal)) : absl::OkStatus();
}

Verdict JobAdmitter::Decide(JobId id, const ClientJob& terms, const wire::ClientJob& message,
                            Mode mode, JobId replaced) {
  const Consumer consumer = ConsumerFromWire(message.consumer());
  if (mode == Mode::kBooked) return {admission_.Reseat(id, terms, consumer)};
  if (const Job* before = jobs_.Find(replaced);
      before != nullptr && mode == Mode::kAdmit && MayTakeOver(*before, terms, message)) {
    Verdict verdict = admission_.TakeOver(replaced, id, terms, consumer, clock_.Now());
    if (!verdict.refusal) jobs_.End(replaced);
    return verdict;
  }
  if (auto refusal = limits_.Check(message.token_id(), terms.rate))
    return {PlanStrands(terms), std::move(refusal)};
  return admission_.Admit(id, terms, consumer, clock_.Now());
}

}  // namespace ropewalk
