#include "server/media/packaging/remuxer.h"

#include <algorithm>
#include <deque>

#include "common/check.h"
#include "common/cords.h"
#include "server/media/packaging/assembly.h"
#include "server/media/packaging/fetch_plan.h"
#include "server/media/packaging/mux_setup.h"

namespace ropewalk::media {
namespace {

class Remuxer final : public OpenPackager {
 public:
  Remuxer(std::shared_ptr<const MediaIndex> index, v1::Format format, MuxSetup setup,
          const RemuxTerms& terms)
      : index_(std::move(index)),
        terms_(terms),
        last_leg_(std::move(setup.selection)),
        muxer_(std::move(setup.muxer)),
        packet_(av_packet_alloc()) {
    ROPEWALK_CHECK(packet_ != nullptr);
    outline_ = {.format = format,
                .start = last_leg_.start,
                .duration = last_leg_.end - last_leg_.start,
                .warnings = std::move(setup.warnings)};
    rest_ = {.start = terms.excerpt ? terms.excerpt->start : last_leg_.start,
             .shift_microseconds = muxer_->shift_microseconds()};
    for (const TrackRun& run : last_leg_.runs) RestOf(run) = std::max(run.begin, run.first_written);
    if (terms.open_ended) {
      for (TrackRun& run : last_leg_.runs) run.end = run.begin;
    } else {
      outline_.fetches = PlanLeg();
      all_planned_ = true;
    }
  }

  const PackageOutline& outline() const override { return outline_; }
  void Feed(absl::Cord bytes) override { fed_.Append(std::move(bytes)); }

  std::vector<Fetch> Extend(absl::Duration until) override {
    for (TrackRun& run : last_leg_.runs) {
      run.begin = run.end;
      run.end = std::max(run.begin, std::min(FirstDecodedFrom(*run.track, until),
                                             ExitPoint(*run.track, terms_.to)));
    }
    return PlanLeg();
  }
  absl::Duration planned_ahead() const override { return planned_to_ - due_at_; }
  void End() override { all_planned_ = true; }

  absl::StatusOr<std::optional<PackagedChunk>> Next() override {
    while (status_.ok() && !muxer_->output().has_chunk() && !ended_) {
      if (legs_.empty() && all_planned_) {
        status_ = muxer_->Finish();
        ended_ = true;
      } else if (!legs_.empty() && HoldFetches(legs_.front())) {
        status_ = WriteBatch(legs_.front());
        if (legs_.front().batch == legs_.front().plan.batches.size()) legs_.pop_front();
      } else {
        break;
      }
    }
    RETURN_IF_ERROR(status_);
    std::optional<PackagedChunk> chunk = muxer_->output().Take();
    if (chunk) chunk->due_at = due_at_;
    if (chunk && !muxer_->output().has_chunk() && !ended_ && muxer_->is_flushed())
      chunk->rest = Rest();
    return chunk;
  }

  bool finished() const override { return ended_ && status_.ok() && !muxer_->output().has_chunk(); }

 private:
  struct Leg {
    FetchPlan plan;
    PacketWalk walk;
    size_t next_fetch = 0;
    size_t batch = 0;
  };

  size_t& RestOf(const TrackRun& run) {
    return rest_.tracks[run.track - index_->tracks().data()].begin;
  }

  Excerpt Rest() const {
    Excerpt rest = rest_;
    if (const Track* track = muxer_->withheld())
      --rest.tracks[track - index_->tracks().data()].begin;
    return rest;
  }

  std::vector<Fetch> PlanLeg() {
    FetchPlan plan = PlanFetches(last_leg_, terms_.sparse, planned_to_);
    if (plan.batches.empty()) return {};
    planned_to_ = plan.batches.back().due_at;
    legs_.push_back({std::move(plan), PacketWalk(last_leg_.runs)});
    for (TrackRun& run : last_leg_.runs) {
      if (!std::exchange(run.history, {}).empty()) after_history_ = {run.track, run.begin};
    }
    return legs_.back().plan.fetches;
  }

  // True once the next batch has all that it needs.
  bool HoldFetches(Leg& leg) {
    for (; leg.next_fetch < leg.plan.batches[leg.batch].fetches_end; ++leg.next_fetch) {
      const Fetch& fetch = leg.plan.fetches[leg.next_fetch];
      if (fed_.size() < fetch.length) return false;
      held_.Hold(fetch.offset, TakeFront(fed_, fetch.length), leg.plan.last_batch[leg.next_fetch]);
    }
    return true;
  }

  absl::Status WriteBatch(Leg& leg) {
    const Batch& batch = leg.plan.batches[leg.batch];
    for (uint32_t i = 0; i < batch.packets; ++i) {
      const PacketWalk::Step step = *leg.walk.Next();
      const TrackRun& run = last_leg_.runs[step.run];
      Packet packet = *step.packet;
      // A seek is a splice too.
      packet.splice |= packet.key && packet.pts == run.first_pts;
      if (after_history_ == std::pair(run.track, step.number)) held_.NoteFramesSkipped();
      RETURN_IF_ERROR(held_.Assemble(run.track->stored, packet, *packet_));
      if (step.number < run.first_written) {
        av_packet_unref(packet_.get());
        continue;
      }
      RETURN_IF_ERROR(muxer_->Write(step, *packet_));
      RestOf(run) = step.number + 1;
    }
    due_at_ = batch.due_at;
    held_.EndBatch(leg.batch++);
    return muxer_->Flush();
  }

  const std::shared_ptr<const MediaIndex> index_;
  const RemuxTerms terms_;
  Selection last_leg_;
  const std::unique_ptr<Muxer> muxer_;
  const Owned<AVPacket> packet_;
  PackageOutline outline_;
  Excerpt rest_;
  std::pair<const Track*, size_t> after_history_;
  std::deque<Leg> legs_;
  absl::Duration planned_to_;
  bool all_planned_ = false;

  absl::Cord fed_;
  Assembly held_;
  absl::Duration due_at_;
  bool ended_ = false;
  absl::Status status_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<OpenPackager>> NewRemuxer(std::shared_ptr<const MediaIndex> index,
                                                         const Container& container,
                                                         const RemuxTerms& terms) {
  ASSIGN_OR_RETURN(MuxSetup setup, SetUpMuxer(*index, container, terms));
  return std::make_unique<Remuxer>(std::move(index), container.stream, std::move(setup), terms);
}

}  // namespace ropewalk::media
