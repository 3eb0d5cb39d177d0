#include "server/broker/editing/clip_cutter.h"

#include <algorithm>
#include <optional>

#include "absl/strings/str_cat.h"
#include "server/sandbox/recoder/recoder.h"

namespace ropewalk {
namespace {

// Whatever an H.264 joint disturbs, it does within this many frames.
constexpr size_t kJointPackets = 20;
// The loop's other tasks run after each batch of this many packets.
constexpr size_t kPacketsAtATime = 10'000;

bool MayBeOpenH264(const media::Track& track) { return track.stored.codec().name() == "h264"; }

// Returns the frames before and after those that can be shared.
std::vector<media::FrameRange> UnsharedOf(const media::Track& track, media::FrameRange frames) {
  const std::optional<media::SharedRun> run = media::ShareableOf(track, frames);
  if (!run) return {frames};
  std::vector<media::FrameRange> unshared;
  if (frames.first < run->frames.first) unshared.push_back({frames.first, run->frames.first - 1});
  if (run->frames.last < frames.last) unshared.push_back({run->frames.last + 1, frames.last});
  return unshared;
}

}  // namespace

absl::StatusOr<std::vector<FrameReader::Reading>> ReadingsToCut(
    const std::vector<FoundClip>& clips) {
  std::vector<FrameReader::Reading> readings;
  for (const FoundClip& clip : clips) {
    if (!clip.frames) continue;
    const media::ClipSource& source = clip.source->clip_source;
    const media::Track& track = source.index->lead();
    for (const media::FrameRange& frames : UnsharedOf(track, *clip.frames)) {
      if (!media::CanRecode(track.stored)) {
        return absl::FailedPreconditionError(
            absl::StrCat(clip.label, ": ", track.stored.codec().name(),
                         " can be cut only at its key frames; --snap does that"));
      }
      readings.push_back({&source, media::NeededFor(track, frames)});
    }
    if (const auto run = media::ShareableOf(track, *clip.frames); run && MayBeOpenH264(track))
      readings.push_back({&source, {run->packets.begin, run->packets.begin + 1}});
  }
  return readings;
}

Task<absl::Status> ClipCutter::Add(const FoundClip& clip) {
  if (clip.frames) CO_RETURN_IF_ERROR(co_await AddPicture(clip));
  CO_RETURN_IF_ERROR(timeline_.EndPicture(clip.source->clip_source, clip.from, clip.to));
  for (;; co_await Yield()) {
    ASSIGN_OR_CO_RETURN(const bool done, timeline_.AddSound(kPacketsAtATime));
    if (done) co_return absl::OkStatus();
  }
}

Task<absl::Status> ClipCutter::AddPicture(const FoundClip& clip) {
  const media::ClipSource& source = clip.source->clip_source;
  const media::Track& track = source.index->lead();
  media::FrameRange rest = *clip.frames;
  std::optional<media::SharedRun> run = media::ShareableOf(track, rest);
  // Where a joint does not hold, its group is encoded anew too, and the next is tried.
  for (; run; run = media::ShareableOf(track, {rest.first + 1, rest.last})) {
    bool holds = true;
    if (MayBeOpenH264(track) && !snapped_) {
      ASSIGN_OR_CO_RETURN(holds, co_await patcher_->IsIdr(source, run->packets.begin));
    }
    if (rest.first < run->frames.first || !holds) {
      const media::FrameRange head{rest.first, run->frames.first - 1};
      std::optional<media::PacketRange> joint;
      if (!holds)
        joint = {run->packets.begin,
                 std::min(run->packets.begin + kJointPackets, run->packets.end)};
      ASSIGN_OR_CO_RETURN(holds, co_await patcher_->Patch(source, head, joint, timeline_));
    }
    rest.first = run->frames.first;
    if (holds) break;
    CO_RETURN_IF_ERROR(co_await after_step_());
  }
  if (run) {
    for (size_t at = run->packets.begin; at < run->packets.end; at += kPacketsAtATime) {
      if (at > run->packets.begin) co_await Yield();
      timeline_.Share(source, *run, {at, std::min(at + kPacketsAtATime, run->packets.end)});
    }
    rest.first = run->frames.last + 1;
  }
  while (rest.first <= rest.last && !snapped_) {
    const media::FrameRange portion = media::FirstPortionOf(track, rest);
    const absl::StatusOr<bool> patched =
        co_await patcher_->Patch(source, portion, std::nullopt, timeline_);
    CO_RETURN_IF_ERROR(patched.status());
    rest.first = portion.last + 1;
    CO_RETURN_IF_ERROR(co_await after_step_());
  }
  co_return absl::OkStatus();
}

}  // namespace ropewalk
