#include "server/simulation/stream.h"

#include <algorithm>
#include <utility>

namespace ropewalk::sim {

Stream::Stream(Cluster& cluster, JobId id, ClientJob job, const Plan& plan, OnEnd on_end)
    : cluster_(cluster),
      id_(id),
      job_(std::move(job)),
      memory_bytes_(plan.buffer_bytes + plan.parity_bytes),
      on_end_(std::move(on_end)) {
  Load(plan);
}

void Stream::Send(const PlannedVisit& visit, uint32_t member, uint64_t block_offset,
                  Events::Action done) {
  const PlannedStrand& strand = visit.strands[member];
  const size_t column = visit.ColumnOf(job_.layout, member);
  const BlockRange range = job_.layout.RangeInMembers(visit.offset, visit.length);
  const uint64_t first_piece = range.offset / kPieceBytes;
  const uint64_t pieces = DivideRoundingUp(range.offset + range.length, kPieceBytes) - first_piece;
  const DiskRequest request{.request_class = job_.request_class,
                            .offset = block_offset + first_piece * kStoredPieceBytes,
                            .length = pieces * kStoredPieceBytes,
                            .deadline = strand.deadline,
                            .slot_end = strand.slot_end,
                            .window_opens = std::min(visit.earliest, strand.slot_end)};
  auto served = [this, sequence = strand.sequence, done = std::move(done)] {
    open_.Remove(sequence);
    ++cluster_.tally().strands;
    cluster_.ReportFinished(id_, sequence);
    done();
  };
  open_.Add(visit, member, column,
            cluster_.disk(job_.layout.disks[column]).Add(request, std::move(served)));
}

void Stream::Withdraw(const PlannedVisit& visit, uint32_t member) {
  if (const auto strand = open_.Remove(visit.strands[member].sequence)) WithdrawAtDisk(*strand);
}

void Stream::DiscardVisits() {
  ++epoch_;
  visits_.Clear();
  for (const auto& [sequence, strand] : open_.RemoveAll()) WithdrawAtDisk(strand);
}

void Stream::WithdrawAtDisk(const OpenStrands::Entry& strand) {
  cluster_.disk(job_.layout.disks[strand.column]).Withdraw(strand.request_id);
}

void Stream::Replan(const std::vector<DemandSpan>& demand, uint64_t held_bytes) {
  std::vector<Span> spans;
  spans.reserve(demand.size());
  for (const DemandSpan& span : demand) {
    if (span.length > 0)
      spans.push_back({span.offset, span.length, span.from_seconds, span.to_seconds});
  }
  job_.demand = Demand(std::move(spans), held_bytes);
  Load(cluster_.admission().Replan(id_, job_, open_.FirstSequenceToKeep(visits_),
                                   visits_.next_sequence(), cluster_.events().now()));
  double& growth = cluster_.tally().most_buffer_growth;
  growth = std::max(
      growth, static_cast<double>(visits_.buffer_bytes()) / static_cast<double>(memory_bytes_));
}

void Stream::Load(const Plan& plan) {
  job_.demand = {};
  const absl::Time now = cluster_.events().now();
  visits_.Reset(now + plan.start, plan.buffer_bytes);
  uint64_t sequence = visits_.next_sequence();
  for (const Strand& strand : plan.strands) {
    visits_.AddStrand(
        {.offset = strand.offset,
         .length = strand.length,
         .earliest = now + strand.earliest,
         .joined = strand.joined},
        {sequence++, now + strand.slot_start, now + strand.slot_end, now + strand.deadline},
        job_.layout.redundancy.members());
  }
}

void Stream::TallyCompletion(absl::Time promised_by) {
  const absl::Duration margin = promised_by - cluster_.events().now() - cluster_.NetworkDelay();
  Tally& tally = cluster_.tally();
  tally.least_margin = std::min(tally.least_margin, margin);
  if (margin < absl::ZeroDuration()) ++tally.misses;
}

void Stream::End() {
  ++epoch_;
  cluster_.admission().Release(id_);
  std::exchange(on_end_, nullptr)(memory_bytes_);
}

}  // namespace ropewalk::sim
