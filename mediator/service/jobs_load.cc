// What an operator is shown of the load: the disks' coming time, margins and refusals.
#include "mediator/service/jobs.h"

namespace ropewalk {
namespace {

constexpr size_t kRefusalsKept = 20;
constexpr absl::Duration kLoadStep = absl::Milliseconds(250);
constexpr int kLoadSteps = 80;

}  // namespace

void Jobs::Count(const std::string& title, ByteRate rate, const std::optional<Refusal>& refusal) {
  (refusal ? refused_ : admitted_).Increment();
  if (!refusal) return;
  v1::LoadResponse::RefusedJob& job = refusals_.emplace_front(Refused{.at = clock_.Now()}).job;
  job.set_title(title);
  job.set_bits_per_second(rate.bits_per_second());
  job.set_reason(refusal->reason);
  if (refusals_.size() > kRefusalsKept) refusals_.pop_back();
}

absl::StatusOr<v1::LoadResponse> Jobs::Load(const v1::LoadRequest& /*request*/) {
  absl::MutexLock lock(&mutex_);
  const absl::Time now = clock_.Now();
  v1::LoadResponse response;
  response.set_step_seconds(absl::ToDoubleSeconds(kLoadStep));
  for (const wire::DiskReport& report : roster_.Reports()) {
    v1::LoadResponse::Disk& disk = *response.add_disks();
    disk.set_id(report.disk_id());
    disk.set_busy_seconds(report.busy_seconds());
    for (int step = 0; step < kLoadSteps; ++step)
      disk.add_reserved(admission_.ReservedRatioIn(
          DiskId{disk.id()}, {now + step * kLoadStep, now + (step + 1) * kLoadStep}));
    for (int number = 0; const v1::MarginBucket& bucket : report.margins()) {
      if (number == response.margins_size()) response.add_margins();
      v1::MarginBucket& sum = *response.mutable_margins(number++);
      if (bucket.has_up_to_seconds()) sum.set_up_to_seconds(bucket.up_to_seconds());
      sum.set_strands(sum.strands() + bucket.strands());
    }
  }
  for (const Refused& refused : refusals_) {
    v1::LoadResponse::RefusedJob& job = *response.add_refusals() = refused.job;
    job.set_age_seconds(absl::ToDoubleSeconds(now - refused.at));
  }
  return response;
}

}  // namespace ropewalk
