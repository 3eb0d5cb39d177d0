#include "server/media/packaging/passthrough.h"

#include <algorithm>

#include "server/media/index/framing.h"
#include "server/media/packaging/fetch_plan.h"
#include "server/media/packaging/output.h"

namespace ropewalk::media {
namespace {

constexpr uint64_t kMaxSpanBytes = kMaxChunkBytes / kTsPacketBytes * kTsPacketBytes;

// Returns the offset of the key frame at which the selection starts, or with no such frame, that of
// its earliest packet.
uint64_t EntryOffset(const Selection& selection) {
  uint64_t sound = UINT64_MAX;
  for (const TrackRun& run : selection.runs) {
    if (run.begin == run.end) continue;
    const Packet& first = run.track->packets[run.begin];
    if (run.track->is_video() && run.track->Time(first.pts) <= selection.start) return first.offset;
    sound = std::min(sound, first.offset);
  }
  return sound;
}

// Cuts [offset, end) into spans, each needed when the first packet that reaches into it is.
std::vector<Fetch> PlanSpans(const Selection& selection, uint64_t offset, uint64_t end) {
  std::vector<Fetch> spans;
  absl::Duration needed_at;
  const auto cover = [&](uint64_t reach) {
    while (offset < std::min(reach, end)) {
      const uint64_t whole_packets =
          (reach - offset + kTsPacketBytes - 1) / kTsPacketBytes * kTsPacketBytes;
      spans.push_back({offset, std::min({whole_packets, kMaxSpanBytes, end - offset}), needed_at});
      offset += spans.back().length;
    }
  };
  uint64_t reach = 0;
  PacketWalk walk(selection.runs);
  while (const std::optional<PacketWalk::Step> step = walk.Next()) {
    const absl::Duration time = absl::Microseconds(step->microseconds) - selection.start;
    if (time >= needed_at + kBatchTime) {
      cover(reach);
      needed_at = time;
    }
    reach = std::max(reach, step->packet->end());
  }
  cover(end);
  return spans;
}

class Passthrough final : public Packager {
 public:
  Passthrough(PackageOutline outline, absl::Duration from, absl::string_view tables)
      : outline_(std::move(outline)), from_(from), tables_(tables) {}

  const PackageOutline& outline() const override { return outline_; }

  void Feed(absl::Cord bytes) override { fed_.Append(std::move(bytes)); }

  absl::StatusOr<std::optional<PackagedChunk>> Next() override {
    PackagedChunk chunk = {.offset = sent_};
    if (!tables_.empty()) {
      chunk.data = std::exchange(tables_, {});
    } else {
      if (finished() || fed_.size() < outline_.fetches[next_].length) return std::nullopt;
      const Fetch& span = outline_.fetches[next_++];
      chunk.data = fed_.Subcord(0, span.length);
      chunk.due_at = span.needed_at;
      chunk.rest = {.start = from_, .offset = span.offset + span.length};
      fed_.RemovePrefix(span.length);
    }
    sent_ += chunk.data.size();
    return chunk;
  }

  bool finished() const override { return tables_.empty() && next_ == outline_.fetches.size(); }

 private:
  const PackageOutline outline_;
  const absl::Duration from_;
  absl::Cord tables_;
  absl::Cord fed_;
  size_t next_ = 0;
  uint64_t sent_ = 0;
};

}  // namespace

std::unique_ptr<Packager> NewPassthrough(const MediaIndex& index, v1::Format format,
                                         absl::Duration from, uint64_t resume_offset) {
  std::vector<const Track*> steady;
  for (const Track& track : index.tracks()) {
    if (!track.packets.empty() && (track.is_video() || track.is_audio())) steady.push_back(&track);
  }
  const Selection selection = Select(steady, from, absl::InfiniteDuration(), index.duration());
  const uint64_t offset = selection.start > absl::ZeroDuration() ? EntryOffset(selection) : 0;
  PackageOutline outline = {.format = format,
                            .start = selection.start,
                            .duration = selection.end - selection.start,
                            .fetches = PlanSpans(selection, offset, index.title_bytes())};
  std::erase_if(outline.fetches, [&](const Fetch& span) { return span.offset < resume_offset; });
  const absl::Duration skipped =
      outline.fetches.empty() ? outline.duration : outline.fetches.front().needed_at;
  for (Fetch& span : outline.fetches) span.needed_at -= skipped;
  outline.start += skipped;
  outline.duration -= skipped;
  return std::make_unique<Passthrough>(
      std::move(outline), from,
      offset > 0 && resume_offset == 0 ? index.program_tables() : absl::string_view());
}

}  // namespace ropewalk::media
