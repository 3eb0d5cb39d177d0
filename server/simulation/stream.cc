#include "server/simulation/stream.h"

#include <utility>

namespace ropewalk::sim {
namespace {

Demand DemandFromSpan(const Title& title, size_t first) {
  std::vector<Span> spans(title.spans.begin() + static_cast<ptrdiff_t>(first), title.spans.end());
  const double from = spans.front().from_seconds;
  for (Span& span : spans) {
    span.from_seconds -= from;
    span.to_seconds -= from;
  }
  return Demand(std::move(spans));
}

// The place that a new block would get. It is not kept, so that a long run never fills the disk.
uint64_t NextFreePlace(Allocator& allocator) {
  const uint64_t offset = allocator.Allocate(kStoredBlockBytes).value();
  allocator.Free(offset, kStoredBlockBytes);
  return offset;
}

}  // namespace

std::shared_ptr<Stream> Stream::Play(Cluster& cluster, const Title& title, size_t from_span,
                                     Ended ended) {
  ClientJob job{title.object.layout, RequestClass::kRdl, title.rate,
                DemandFromSpan(title, from_span)};
  job.may_seek = true;
  return Open(std::shared_ptr<Stream>(new Stream(cluster, &title, std::move(job))),
              std::move(ended));
}

std::shared_ptr<Stream> Stream::Record(Cluster& cluster, ByteRate rate, absl::Duration length,
                                       Ended ended) {
  const uint64_t size = rate.BytesIn(length);
  ClientJob job{cluster.Place(size), RequestClass::kWdn, rate, Demand::AtRate(0, size, rate)};
  return Open(std::shared_ptr<Stream>(new Stream(cluster, nullptr, std::move(job))),
              std::move(ended));
}

std::shared_ptr<Stream> Stream::Open(std::shared_ptr<Stream> stream, Ended ended) {
  auto [id, verdict] = stream->cluster_.Admit(stream->job_);
  if (verdict.refusal) return nullptr;
  stream->id_ = id;
  stream->on_end_ = std::move(ended);
  stream->memory_bytes_ = verdict.plan.buffer_bytes + verdict.plan.parity_bytes;
  stream->Adopt(std::move(verdict.plan));
  return stream;
}

void Stream::Seek(size_t to_span, absl::Duration pause) {
  ++epoch_;
  for (Visit& visit : visits_) Withdraw(visit);
  visits_.clear();
  first_sequence_ += std::exchange(plan_, {}).strands.size();
  Later(cluster_.events().now() + pause, [to_span](Stream& self) {
    self.job_.demand = DemandFromSpan(*self.title_, to_span);
    self.Adopt(self.cluster_.admission().Replan(self.id_, self.job_, self.first_sequence_,
                                                self.first_sequence_,
                                                self.cluster_.events().now()));
    Tally& tally = self.cluster_.tally();
    tally.seek_waits.push_back(self.plan_.start);
    tally.most_buffer_growth =
        std::max(tally.most_buffer_growth, static_cast<double>(self.plan_.buffer_bytes) /
                                               static_cast<double>(self.memory_bytes_));
  });
}

void Stream::Later(absl::Time time, std::function<void(Stream&)> step) {
  cluster_.events().At(time, [self = shared_from_this(), epoch = epoch_, step = std::move(step)] {
    if (self->epoch_ == epoch) step(*self);
  });
}

void Stream::Adopt(Plan plan) {
  plan_ = std::move(plan);
  planned_at_ = cluster_.events().now();
  position_ = first_open_ = 0;
  AwaitNextWindow();
}

void Stream::AwaitNextWindow() {
  const size_t next = (first_open_ + visits_.size()) * members();
  if (next == plan_.strands.size()) return;
  Later(planned_at_ + plan_.strands[next].earliest + cluster_.NetworkDelay(),
        [](Stream& self) { self.BeginVisit(); });
}

void Stream::BeginVisit() {
  const size_t first = (first_open_ + visits_.size()) * members();
  const Strand& strand = plan_.strands[first];
  const uint32_t data = job_.layout.redundancy.data;
  const absl::Duration needed =
      title_ == nullptr ? strand.deadline : plan_.start + job_.demand.TimeAt(position_);
  position_ += strand.length;
  visits_.push_back({planned_at_ + needed, data});

  for (size_t member = 0; member < members(); ++member) {
    const size_t index = first + member;
    if (title_ == nullptr || member < data) {
      Send(index);
    } else {
      Later(planned_at_ + plan_.strands[index].slot_start + cluster_.NetworkDelay(),
            [index](Stream& self) { self.Send(index); });
    }
  }
  AwaitNextWindow();
}

void Stream::Send(size_t strand_index) {
  const size_t visit_index = strand_index / members();
  Visit* visit = OpenVisit(visit_index);
  if (visit == nullptr) return;
  const Strand& strand = plan_.strands[strand_index];
  const ObjectLayout& layout = job_.layout;
  const DiskId disk = layout.disks[strand.disk_index];

  const BlockRange range = layout.RangeInMembers(strand.offset, strand.length);
  const uint64_t first_piece = range.offset / kPieceBytes;
  const uint64_t pieces = DivideRoundingUp(range.offset + range.length, kPieceBytes) - first_piece;
  const uint64_t block = layout.BlockOf(layout.StripeAt(strand.offset), strand_index % members());
  const uint64_t place = title_ == nullptr ? NextFreePlace(cluster_.allocator(disk))
                                           : title_->object.block_offsets[block];
  const DiskRequest request{.request_class = job_.request_class,
                            .offset = place + first_piece * kStoredPieceBytes,
                            .length = pieces * kStoredPieceBytes,
                            .deadline = planned_at_ + strand.deadline,
                            .slot_end = planned_at_ + strand.slot_end};
  const uint64_t sequence = first_sequence_ + strand_index;
  const uint64_t id = cluster_.disk(disk).Add(
      request, [self = shared_from_this(), epoch = epoch_, sequence, visit_index] {
        ++self->cluster_.tally().strands;
        self->cluster_.ReportFinished(self->id_, sequence);
        if (self->epoch_ == epoch) self->Hear(visit_index);
      });
  visit->sent.emplace_back(disk, id);
}

void Stream::Hear(size_t visit_index) {
  Visit* visit = OpenVisit(visit_index);
  if (visit == nullptr || --visit->wanted > 0) return;
  const absl::Duration margin =
      visit->needed_at - cluster_.events().now() - cluster_.NetworkDelay();
  Tally& tally = cluster_.tally();
  tally.least_margin = std::min(tally.least_margin, margin);
  if (margin < absl::ZeroDuration()) ++tally.misses;
  if (title_ != nullptr && members() > 1) Withdraw(*visit);

  for (; !visits_.empty() && visits_.front().wanted == 0; ++first_open_) visits_.pop_front();
  if (first_open_ * members() < plan_.strands.size()) return;
  const absl::Time last = title_ == nullptr ? planned_at_ + plan_.strands.back().deadline
                                            : planned_at_ + plan_.start + job_.demand.duration();
  Later(last, [](Stream& self) {
    ++self.epoch_;
    self.cluster_.admission().Release(self.id_);
    std::exchange(self.on_end_, nullptr)(self.memory_bytes_);
  });
}

void Stream::Withdraw(Visit& visit) {
  for (const auto& [disk, id] : visit.sent) cluster_.disk(disk).Withdraw(id);
}

Stream::Visit* Stream::OpenVisit(size_t index) {
  if (index < first_open_ || visits_[index - first_open_].wanted == 0) return nullptr;
  return &visits_[index - first_open_];
}

}  // namespace ropewalk::sim
