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
          const RemuxOptions& options)
      : index_(std::move(index)),
        options_(options),
        latest_(std::move(setup.selection)),
        muxer_(std::move(setup.muxer)),
        packet_(av_packet_alloc()) {
    ROPEWALK_CHECK(packet_ != nullptr);
    outline_ = {.format = format,
                .start = latest_.start,
                .duration = latest_.end - latest_.start,
                .warnings = std::move(setup.warnings)};
    rest_ = {.start = options.excerpt ? options.excerpt->start : latest_.start,
             .shift_microseconds = muxer_->shift_microseconds()};
    for (const TrackRun& run : latest_.runs)
      NextPacketOf(run) = std::max(run.begin, run.first_written);
    if (options.open_ended) {
      for (TrackRun& run : latest_.runs) run.end = run.begin;
    } else {
      outline_.fetches = PlanInstalment();
      all_planned_ = true;
    }
  }

  const PackageOutline& outline() const override { return outline_; }
  void Feed(absl::Cord bytes) override { fed_.Append(std::move(bytes)); }

  std::vector<Fetch> Extend(absl::Duration until) override {
    for (TrackRun& run : latest_.runs) {
      run.begin = run.end;
      run.end = std::max(run.begin, std::min(FirstDecodedFrom(*run.track, until),
                                             ExitPoint(*run.track, options_.to)));
    }
    return PlanInstalment();
  }
  absl::Duration planned_ahead() const override { return planned_to_ - due_at_; }
  void End() override { all_planned_ = true; }

  absl::StatusOr<std::optional<PackagedChunk>> Next() override {
    while (status_.ok() && !muxer_->output().has_chunk() && !ended_) {
      if (instalments_.empty() && all_planned_) {
        status_ = muxer_->Finish();
        ended_ = true;
      } else if (!instalments_.empty() && HoldFetches(instalments_.front())) {
        status_ = WriteBatch(instalments_.front());
        if (instalments_.front().batch == instalments_.front().plan.batches.size())
          instalments_.pop_front();
      } else {
        break;
      }
    }
    RETURN_IF_ERROR(status_);
    std::optional<PackagedChunk> chunk = muxer_->output().PopChunk();
    if (chunk) chunk->due_at = due_at_;
    if (chunk && !muxer_->output().has_chunk() && !ended_ && muxer_->is_flushed())
      chunk->rest = Rest();
    return chunk;
  }

  bool finished() const override { return ended_ && status_.ok() && !muxer_->output().has_chunk(); }

 private:
  // The packets that one call of Extend planned, and how far writing them has got.
  struct Instalment {
    FetchPlan plan;
    PacketWalk walk;
    size_t next_fetch = 0;
    size_t batch = 0;
  };

  size_t& NextPacketOf(const TrackRun& run) {
    return rest_.tracks[run.track - index_->tracks().data()].begin;
  }

  Excerpt Rest() const {
    Excerpt rest = rest_;
    if (const Track* track = muxer_->withheld())
      --rest.tracks[track - index_->tracks().data()].begin;
    return rest;
  }

  std::vector<Fetch> PlanInstalment() {
    FetchPlan plan = PlanFetches(latest_, options_.sparse, planned_to_);
    if (plan.batches.empty()) return {};
    planned_to_ = plan.batches.back().due_at;
    instalments_.push_back({std::move(plan), PacketWalk(latest_.runs)});
    for (TrackRun& run : latest_.runs) {
      if (!std::exchange(run.history, {}).empty()) after_history_ = {run.track, run.begin};
    }
    return instalments_.back().plan.fetches;
  }

  // Moves fed bytes to the assembler. Returns true once the next batch has all that it needs.
  bool HoldFetches(Instalment& instalment) {
    for (; instalment.next_fetch < instalment.plan.batches[instalment.batch].fetches_end;
         ++instalment.next_fetch) {
      const Fetch& fetch = instalment.plan.fetches[instalment.next_fetch];
      if (fed_.size() < fetch.length) return false;
      assembler_.Hold(fetch.offset, TakeFront(fed_, fetch.length),
                      instalment.plan.last_batch[instalment.next_fetch]);
    }
    return true;
  }

  // Puts the data of the packet of `step` in `packet_`.
  absl::Status Assemble(const PacketWalk::Step& step) {
    const TrackRun& run = latest_.runs[step.run];
    Packet packet = *step.packet;
    // The key frame at which a seek lands is treated as a splice.
    packet.splice |= packet.key && packet.pts == run.first_pts;
    if (after_history_ == std::pair(run.track, step.number)) assembler_.NoteFramesSkipped();
    return assembler_.Assemble(run.track->stored, packet, *packet_);
  }

  absl::Status WritePacket(const PacketWalk::Step& step) {
    if (muxer_->Shares(step)) {
      const StoredTrack& track = latest_.runs[step.run].track->stored;
      return muxer_->WriteShared(step, assembler_.Share(track, *step.packet), *packet_);
    }
    RETURN_IF_ERROR(Assemble(step));
    return muxer_->Write(step, *packet_);
  }

  absl::Status WriteBatch(Instalment& instalment) {
    const Batch& batch = instalment.plan.batches[instalment.batch];
    for (uint32_t i = 0; i < batch.packets; ++i) {
      const PacketWalk::Step step = *instalment.walk.Next();
      const TrackRun& run = latest_.runs[step.run];
      if (step.number < run.first_written) {
        // The packet is assembled only for the sake of those that follow.
        RETURN_IF_ERROR(Assemble(step));
        av_packet_unref(packet_.get());
        continue;
      }
      RETURN_IF_ERROR(WritePacket(step));
      NextPacketOf(run) = step.number + 1;
    }
    due_at_ = batch.due_at;
    assembler_.EndBatch(instalment.batch++);
    return muxer_->Flush();
  }

  const std::shared_ptr<const MediaIndex> index_;
  const RemuxOptions options_;
  Selection latest_;  // The packets of the instalment that was planned last.
  const std::unique_ptr<Muxer> muxer_;
  const Owned<AVPacket> packet_;
  PackageOutline outline_;
  Excerpt rest_;  // What has not yet been given to the muxer.
  // The track and the packet that follow a run's `history`.
  std::pair<const Track*, size_t> after_history_;
  std::deque<Instalment> instalments_;
  absl::Duration planned_to_;
  bool all_planned_ = false;

  absl::Cord fed_;
  PacketAssembler assembler_;
  absl::Duration due_at_;
  bool ended_ = false;
  absl::Status status_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<OpenPackager>> NewRemuxer(std::shared_ptr<const MediaIndex> index,
                                                         const Container& container,
                                                         const RemuxOptions& options) {
  ASSIGN_OR_RETURN(MuxSetup setup, SetUpMuxer(*index, container, options));
  return std::make_unique<Remuxer>(std::move(index), container.stream, std::move(setup), options);
}

}  // namespace ropewalk::media
