#include "client/transfer/improvising.h"

#include <algorithm>
#include <cmath>

namespace ropewalk {
namespace {

constexpr double kImprovisedStartSeconds = 1.2;
// A slot begins this long before its deadline, which is when a standby member is asked.
constexpr double kImprovisedSlotSeconds = 0.6;
// A stripe has this long to be written once it is full.
constexpr double kImprovisedWriteSeconds = 3;

}  // namespace

v1::TransferPlan ImprovisePlan(const wire::ReplanRequest& request,
                               const std::vector<ObjectLayout>& parts, RequestClass request_class,
                               uint64_t buffer_bytes) {
  const bool write = IsWrite(request_class);
  const double start =
      request.has_start_seconds() || write ? request.start_seconds() : kImprovisedStartSeconds;
  v1::TransferPlan plan;
  plan.set_start_seconds(start);
  plan.set_buffer_bytes(std::max(buffer_bytes, 16 * kPieceBytes));
  v1::Rope& rope = *plan.add_braids()->add_ropes();

  std::vector<v1::Strand> visits;
  uint64_t held = request.demand().held_bytes();
  for (const wire::Span& span : request.demand().spans()) {
    const ObjectLayout& layout = parts.at(PartAt(span.offset()));
    const uint64_t most = write ? layout.stripe_bytes() : plan.buffer_bytes() / 2;
    uint64_t done = std::min(held, span.length());
    for (held -= done; done < span.length();) {
      const uint64_t offset = OffsetAt(span.offset()) + done;
      const bool goes_on = !visits.empty() && visits.back().part() == PartAt(span.offset()) &&
                           visits.back().offset() + visits.back().length() == offset &&
                           visits.back().length() < most && offset % layout.stripe_bytes() != 0;
      v1::Strand& visit = goes_on ? visits.back() : visits.emplace_back();
      const uint64_t length = std::min({span.length() - done, most - visit.length(),
                                        layout.stripe_bytes() - offset % layout.stripe_bytes()});
      const auto time_at = [&](uint64_t bytes) {
        return start + std::lerp(span.from_seconds(), span.to_seconds(),
                                 static_cast<double>(bytes) / static_cast<double>(span.length()));
      };
      if (!goes_on) {
        visit.set_part(PartAt(span.offset()));
        visit.set_offset(offset);
        visit.set_deadline_seconds(time_at(done));
      }
      visit.set_length(visit.length() + length);
      done += length;
      if (write) visit.set_deadline_seconds(time_at(done) + kImprovisedWriteSeconds);
    }
  }

  uint64_t sequence = request.first_sequence();
  for (v1::Strand& visit : visits) {
    visit.set_deadline_seconds(std::max(visit.deadline_seconds(), 2 * kImprovisedSlotSeconds));
    visit.set_slot_start_seconds(visit.deadline_seconds() - kImprovisedSlotSeconds);
    visit.set_slot_end_seconds(visit.deadline_seconds() - kImprovisedSlotSeconds / 2);
    for (uint32_t member = 0; member < parts[visit.part()].redundancy.members(); ++member) {
      visit.set_sequence(sequence++);
      *rope.add_strands() = visit;
    }
  }
  return plan;
}

}  // namespace ropewalk
