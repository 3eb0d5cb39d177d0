#include "server/media/packaging/remuxer.h"

#include <algorithm>
#include <cstring>

#include "common/check.h"
#include "server/media/framing.h"
#include "server/media/packaging/carriage.h"
#include "server/media/packaging/fetch_plan.h"

namespace ropewalk::media {
namespace {

class Remuxer final : public Packager {
 public:
  Remuxer(std::shared_ptr<const MediaIndex> index, v1::Format format, Carriage carriage)
      : index_(std::move(index)),
        runs_(carriage.selection.runs),
        walk_(runs_),
        muxer_(std::move(carriage.muxer)),
        packet_(av_packet_alloc()) {
    ROPEWALK_CHECK(packet_ != nullptr);
    FetchPlan plan = PlanFetches(carriage.selection);
    batches_ = std::move(plan.batches);
    last_batch_ = std::move(plan.last_batch);
    outline_ = {.format = format,
                .start = carriage.selection.start,
                .duration = carriage.selection.end - carriage.selection.start,
                .fetches = std::move(plan.fetches),
                .warnings = std::move(carriage.warnings)};
  }

  const PackageOutline& outline() const override { return outline_; }

  void Feed(absl::Cord bytes) override { fed_.Append(std::move(bytes)); }

  absl::StatusOr<std::optional<PackagedChunk>> Next() override {
    while (status_.ok() && !muxer_->output().has_chunk() && !ended_) {
      if (batch_ == batches_.size()) {
        status_ = muxer_->Finish();
        ended_ = true;
      } else if (HoldFetches()) {
        status_ = WriteBatch();
      } else {
        break;
      }
    }
    RETURN_IF_ERROR(status_);
    std::optional<PackagedChunk> chunk = muxer_->output().Take();
    if (chunk && batch_ > 0) chunk->due_at = batches_[batch_ - 1].due_at;
    return chunk;
  }

  bool finished() const override { return ended_ && status_.ok() && !muxer_->output().has_chunk(); }

 private:
  struct Held {
    uint64_t offset = 0;
    absl::Cord bytes;
    size_t last_batch = 0;
  };

  // True once the next batch has all that it needs.
  bool HoldFetches() {
    for (; next_fetch_ < batches_[batch_].fetches_end; ++next_fetch_) {
      const Fetch& fetch = outline_.fetches[next_fetch_];
      if (fed_.size() < fetch.length) return false;
      held_.insert(std::ranges::upper_bound(held_, fetch.offset, {}, &Held::offset),
                   {fetch.offset, fed_.Subcord(0, fetch.length), last_batch_[next_fetch_]});
      fed_.RemovePrefix(fetch.length);
    }
    return true;
  }

  absl::Status WriteBatch() {
    std::string scratch;
    for (uint32_t i = 0; i < batches_[batch_].packets; ++i) {
      const PacketWalk::Step step = *walk_.Next();
      RETURN_IF_ERROR(Assemble(runs_[step.run].track->stored, *step.packet, scratch));
      RETURN_IF_ERROR(muxer_->Write(step, *packet_));
    }
    std::erase_if(held_, [&](const Held& held) { return held.last_batch <= batch_; });
    ++batch_;
    return muxer_->Flush();
  }

  absl::Status Assemble(const StoredTrack& track, const Packet& packet, std::string& scratch) {
    const int size = static_cast<int>(packet.literal_bytes + packet.size);
    ROPEWALK_CHECK(av_new_packet(packet_.get(), size) == 0);
    std::memcpy(packet_->data, track.literals().data() + packet.literal_at, packet.literal_bytes);
    uint8_t* out = packet_->data + packet.literal_bytes;
    if (track.framing() == StoredTrack::WHOLE) {
      CopyHeld(packet.offset, packet.extent, out);
      return absl::OkStatus();
    }
    if (scratch.size() < packet.extent) scratch.resize(packet.extent);
    CopyHeld(packet.offset, packet.extent, reinterpret_cast<uint8_t*>(scratch.data()));
    if (GatherPayload(track, packet, {scratch.data(), packet.extent}, out)) return absl::OkStatus();
    return absl::DataLossError("the title's bytes do not match its index");
  }

  void CopyHeld(uint64_t offset, size_t length, uint8_t* out) const {
    auto held = std::ranges::partition_point(
        held_, [&](const Held& one) { return one.offset + one.bytes.size() <= offset; });
    for (; length > 0; ++held) {
      ROPEWALK_CHECK(held != held_.end() && held->offset <= offset);
      const absl::Cord part = held->bytes.Subcord(offset - held->offset, length);
      for (const absl::string_view piece : part.Chunks()) {
        std::memcpy(out, piece.data(), piece.size());
        out += piece.size();
      }
      offset += part.size();
      length -= part.size();
    }
  }

  const std::shared_ptr<const MediaIndex> index_;
  const std::vector<TrackRun> runs_;
  PacketWalk walk_;
  const std::unique_ptr<Muxer> muxer_;
  const Owned<AVPacket> packet_;
  PackageOutline outline_;
  std::vector<Batch> batches_;
  std::vector<uint32_t> last_batch_;

  absl::Cord fed_;
  std::vector<Held> held_;  // By offset.
  size_t next_fetch_ = 0;
  size_t batch_ = 0;
  bool ended_ = false;
  absl::Status status_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Packager>> NewRemuxer(std::shared_ptr<const MediaIndex> index,
                                                     const Container& container,
                                                     absl::Duration from, absl::Duration to) {
  ASSIGN_OR_RETURN(Carriage carriage, ArrangeCarriage(*index, container, from, to));
  return std::make_unique<Remuxer>(std::move(index), container.stream, std::move(carriage));
}

}  // namespace ropewalk::media
