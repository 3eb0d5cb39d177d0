#include "mediator/jobs/state/admission_log.h"

namespace ropewalk {
namespace {

constexpr size_t kRefusalsKept = 20;

}  // namespace

AdmissionLog::AdmissionLog(Metrics& metrics)
    : admitted_(metrics.admissions.Add({{"result", "admitted"}})),
      refused_(metrics.admissions.Add({{"result", "refused"}})),
      refused_by_resource_(metrics.refusals) {}

void AdmissionLog::Record(const std::string& title, ByteRate rate,
                          const std::optional<Refusal>& refusal, absl::Time now) {
  (refusal ? refused_ : admitted_).Increment();
  if (!refusal) return;
  refused_by_resource_.Add({{"resource", refusal->kind()}}).Increment();
  v1::LoadResponse::RefusedJob& job = refusals_.emplace_front(Refused{.at = now}).job;
  job.set_title(title);
  job.set_bits_per_second(rate.bits_per_second());
  job.set_reason(refusal->reason);
  if (refusals_.size() > kRefusalsKept) refusals_.pop_back();
}

void AdmissionLog::ListRefusals(absl::Time now, v1::LoadResponse& load) const {
  for (const Refused& refused : refusals_) {
    v1::LoadResponse::RefusedJob& job = *load.add_refusals() = refused.job;
    job.set_age_seconds(absl::ToDoubleSeconds(now - refused.at));
  }
}

}  // namespace ropewalk
