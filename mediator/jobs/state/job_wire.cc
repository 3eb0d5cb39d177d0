#include "mediator/jobs/state/job_wire.h"

#include <algorithm>
#include <map>
#include <utility>

#include "absl/strings/str_format.h"
#include "common/check.h"

namespace ropewalk {
namespace {

constexpr uint64_t kMostStrands = 400'000;

double SecondsToWire(absl::Duration time) { return std::max(0.0, absl::ToDoubleSeconds(time)); }

}  // namespace

absl::StatusOr<ClientJob> JobFromWire(const wire::ClientJob& message, bool write) {
  ClientJob job{.visit_bytes = message.visit_bytes(), .may_seek = message.may_seek()};
  ASSIGN_OR_RETURN(job.request_class, FromWire(message.request_class()));
  ASSIGN_OR_RETURN(job.rate, RateFromWire(message.bytes_per_second() * 8));
  ASSIGN_OR_RETURN(job.start, SecondsFromWire(message.start_seconds(), "the start"));
  ASSIGN_OR_RETURN(job.segment, SecondsFromWire(message.segment_seconds(), "a segment"));
  job.processor = ProcessorClaimFromWire(message.processor());
  if (IsWrite(job.request_class) != write || HasDeadline(job.request_class) == job.rate.is_zero()) {
    return absl::InvalidArgumentError("the request class does not suit the direction and the rate");
  }
  return job;
}

absl::StatusOr<Demand> DemandFromWire(const wire::Demand& message, const ClientJob& job) {
  const bool write = IsWrite(job.request_class);
  const uint64_t visit = std::min(VisitBytes(job), job.layout.stripe_bytes());
  std::vector<Span> spans;
  spans.reserve(message.spans_size());
  uint64_t bytes = 0;
  uint64_t runs = 0;
  Span last;
  for (const wire::Span& span : message.spans()) {
    if (PartAt(span.offset()) >= job.parts())
      return absl::OutOfRangeError("a span lies in no object of the job");
    const ObjectLayout& layout = job.Part(PartAt(span.offset()));
    const uint64_t size = layout.growing || (write && layout.size_bytes == 0)
                              ? kLargestObjectBytes - 1
                              : layout.size_bytes;
    if (OffsetAt(span.offset()) > size || span.length() > size - OffsetAt(span.offset())) {
      return absl::OutOfRangeError(absl::StrFormat("%d bytes from %d reach past the end, at %d",
                                                   span.length(), OffsetAt(span.offset()), size));
    }
    if (!(last.to_seconds <= span.from_seconds() && span.from_seconds() <= span.to_seconds())) {
      return absl::InvalidArgumentError("the times of a job's spans must not fall");
    }
    if (span.length() == 0) continue;
    bytes += span.length();
    runs += span.offset() != last.offset + last.length ? 1 : 0;
    if ((bytes / visit + runs) * job.layout.redundancy.members() > kMostStrands) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "the job would take over %d strands; ask for a shorter range or larger blocks",
          kMostStrands));
    }
    last = spans.emplace_back(
        Span{span.offset(), span.length(), span.from_seconds(), span.to_seconds()});
  }
  RETURN_IF_ERROR(SecondsFromWire(last.to_seconds, "the length of a job").status());
  return Demand(std::move(spans), write ? 0 : message.held_bytes());
}

ProcessorClaim ProcessorClaimFromWire(const wire::ProcessorClaim& message) {
  return {message.share(), message.reserved(), message.lagging()};
}

Consumer ConsumerFromWire(const wire::Consumer& message) {
  return {message.id(), message.memory_bytes(),
          ByteRate::BytesPerSecond(std::max(0.0, message.link_bytes_per_second())),
          message.address(), message.most_sessions()};
}

v1::TransferPlan PlanToWire(const Plan& plan, uint64_t first_sequence,
                            const std::vector<DiskId>& columns,
                            const std::vector<std::string>& agents) {
  v1::TransferPlan message;
  message.set_start_seconds(SecondsToWire(plan.start));
  message.set_buffer_bytes(plan.buffer_bytes);
  std::map<std::string, v1::Braid*> braids;
  std::map<DiskId, v1::Rope*> ropes;
  for (uint64_t sequence = first_sequence; const Strand& strand : plan.strands) {
    v1::Rope*& rope = ropes[columns[strand.disk_index]];
    if (rope == nullptr) {
      v1::Braid*& braid = braids[agents[strand.disk_index]];
      if (braid == nullptr) braid = message.add_braids();
      braid->set_agent(agents[strand.disk_index]);
      rope = braid->add_ropes();
      rope->set_disk_id(Raw(columns[strand.disk_index]));
    }
    v1::Strand& added = *rope->add_strands();
    added.set_sequence(sequence++);
    added.set_part(PartAt(strand.offset));
    added.set_offset(OffsetAt(strand.offset));
    added.set_length(strand.length);
    added.set_joined(strand.joined);
    added.set_earliest_seconds(SecondsToWire(strand.earliest));
    added.set_deadline_seconds(SecondsToWire(strand.deadline));
    added.set_slot_start_seconds(SecondsToWire(strand.slot_start));
    added.set_slot_end_seconds(SecondsToWire(strand.slot_end));
  }
  return message;
}

v1::Refusal RefusalToWire(const Refusal& refusal) {
  v1::Refusal message;
  message.set_resource(refusal.resource);
  if (refusal.earliest_start)
    message.set_earliest_start_seconds(SecondsToWire(*refusal.earliest_start));
  return message;
}

}  // namespace ropewalk
