#include "server/broker/editing/clip_finder.h"

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/values.h"
#include "server/broker/editing/frame_reader.h"
#include "server/media/editing/likeness.h"
#include "server/media/packaging/selection.h"

namespace ropewalk {
namespace {

constexpr int kMostClips = 10'000;
// A clip may end this far beyond a live edge, and is waited for.
constexpr absl::Duration kEdgePatience = absl::Seconds(5);
// Sound arrives this far behind its picture.
constexpr absl::Duration kSoundLag = absl::Milliseconds(700);
constexpr absl::Duration kDurablePatience = absl::Seconds(30);

v1::Clip ClipOf(const std::string& title, double from_seconds) {
  v1::Clip clip;
  clip.set_title(title);
  clip.set_from_seconds(from_seconds);
  return clip;
}

absl::Status CheckEditLength(const std::vector<FoundClip>& clips) {
  size_t packets = 0;
  for (const FoundClip& clip : clips) {
    for (const media::Track* track :
         media::TracksToJoin(*clip.source->title.index, /*with_subtitles=*/false))
      packets +=
          media::FirstDecodedFrom(*track, clip.to) - media::FirstDecodedFrom(*track, clip.from);
  }
  return packets > media::kMaxPackets ? media::EditIsTooLong() : absl::OkStatus();
}

}  // namespace

Task<absl::StatusOr<std::vector<FoundClip>>> ClipFinder::FindAll(v1::EditRequest& request) {
  CO_RETURN_IF_ERROR(CheckTitleName(request.name()));
  if (request.clips_size() > kMostClips)
    co_return absl::InvalidArgumentError(
        absl::StrCat("an edit has at most ", kMostClips, " clips"));
  if (request.has_replace()) {
    CO_RETURN_IF_ERROR(co_await SpellOutReplacement(request));
  } else if (!request.overwrite() && request.if_etag().empty()) {
    const auto taken = co_await titles_.Find(request.name());
    if (taken.ok())
      co_return absl::AlreadyExistsError("there is already a title called " +
                                         Quoted(request.name()));
  }
  if (request.clips().empty())
    co_return absl::InvalidArgumentError("the edit would have nothing in it");
  std::vector<FoundClip> clips;
  clips.reserve(request.clips_size());
  for (int number = 0; number < request.clips_size(); ++number) {
    ASSIGN_OR_CO_RETURN(FoundClip clip,
                        co_await FindClip(request.clips(number), number + 1, request.snap()));
    clips.push_back(std::move(clip));
  }
  CO_RETURN_IF_ERROR(CheckEditLength(clips));
  co_return clips;
}

Task<absl::StatusOr<const EditSource*>> ClipFinder::FindSource(std::string name) {
  if (const auto known = sources_.find(name); known != sources_.end()) co_return &known->second;
  ASSIGN_OR_CO_RETURN(PlayableTitle title, co_await titles_.FindPlayable(name));
  EditSource& source = sources_[name];
  source.clip_source = ClipSourceOf(title);
  source.title = std::move(title);
  co_return &source;
}

Task<absl::Status> ClipFinder::SpellOutReplacement(v1::EditRequest& request) {
  const v1::EditRequest::Stretch& stretch = request.replace();
  ASSIGN_OR_CO_RETURN(const absl::Duration from, SecondsFromWire(stretch.from_seconds(), "from"));
  ASSIGN_OR_CO_RETURN(absl::Duration to, SecondsFromWire(stretch.to_seconds(), "to"));
  if (!stretch.has_to_seconds()) to = absl::InfiniteDuration();
  ASSIGN_OR_CO_RETURN(const EditSource* source, co_await FindSource(request.name()));
  const MediaIndex& index = *source->title.index;
  if (source->title.live != nullptr)
    co_return absl::FailedPreconditionError(Quoted(request.name()) +
                                            " is still being recorded; cut a new title from it");
  if (to < from) co_return absl::InvalidArgumentError("the end must come after the start");
  if (from > index.duration() + media::kRoundingSlack)
    co_return absl::OutOfRangeError(absl::StrCat(FormatTime(from),
                                                 " is past the end of the title, which lasts ",
                                                 FormatTime(index.duration())));
  // The version that was read must be the one that is replaced.
  const std::string etag = HexId(source->title.record.object_id());
  if (!request.if_etag().empty() && request.if_etag() != etag)
    co_return absl::FailedPreconditionError("conflict: " + Quoted(request.name()) +
                                            " has changed since that etag was read");
  request.set_if_etag(etag);

  const auto holds_any = [&](absl::Duration begin, absl::Duration end) {
    return index.lead().is_video() ? media::FramesBetween(index.lead(), begin, end).has_value()
                                   : begin < std::min(end, index.duration());
  };
  google::protobuf::RepeatedPtrField<v1::Clip> clips;
  if (holds_any(absl::ZeroDuration(), from))
    (*clips.Add() = ClipOf(request.name(), 0)).set_to_seconds(stretch.from_seconds());
  clips.MergeFrom(request.clips());
  if (holds_any(to, absl::InfiniteDuration()))
    *clips.Add() = ClipOf(request.name(), stretch.to_seconds());
  request.mutable_clips()->Swap(&clips);
  co_return absl::OkStatus();
}

Task<absl::StatusOr<FoundClip>> ClipFinder::FindClip(v1::Clip asked, int number, bool snap) {
  FoundClip clip{.label = absl::StrCat("clip ", number, ", of ", Quoted(asked.title()))};
  ASSIGN_OR_CO_RETURN(clip.from, SecondsFromWire(asked.from_seconds(), "a clip's start"));
  ASSIGN_OR_CO_RETURN(clip.to, SecondsFromWire(asked.to_seconds(), "a clip's end"));
  if (asked.has_to_seconds() && clip.to <= clip.from)
    co_return absl::InvalidArgumentError(clip.label + ": the end must come after the start");
  ASSIGN_OR_CO_RETURN(clip.source, co_await FindSource(asked.title()));
  const PlayableTitle& title = clip.source->title;
  const media::Track& lead = title.index->lead();
  // No frame that is still to come is shown before this.
  const auto edge = [&] {
    return title.growing() ? lead.Time(lead.packets.back().dts) : title.index->duration();
  };
  if (!asked.has_to_seconds()) clip.to = edge();
  const absl::Time until =
      clock_.Now() + (clip.to > edge() ? kEdgePatience + kSoundLag : kSoundLag);
  while (title.growing() && edge() < clip.to + kSoundLag && edge() + kEdgePatience > clip.to &&
         clock_.Now() < until)
    co_await title.live->changed().Wait(until);

  if (clip.from >= edge() || (title.growing() && clip.to > edge())) {
    co_return absl::OutOfRangeError(
        absl::StrCat(clip.label, ": ", FormatTime(clip.from >= edge() ? clip.from : clip.to),
                     " is past the end of the title, which ",
                     title.growing() ? "has got to " : "lasts ", FormatTime(edge())));
  }
  if (clip.to > edge() + absl::Milliseconds(100))
    warnings_.push_back(
        absl::StrCat(clip.label, ": it ends early, with the title, at ", FormatTime(edge())));
  clip.to = std::min(clip.to, edge());
  if (!lead.is_video()) co_return clip;
  clip.frames = media::FramesBetween(lead, clip.from, clip.to);
  if (clip.frames && snap) clip.frames = media::Snap(lead, *clip.frames);
  if (!clip.frames)
    co_return absl::OutOfRangeError(clip.label + ": no frame begins between those times");
  co_return clip;
}

Task<absl::Status> ClipFinder::AwaitDurable(const FoundClip& clip) {
  const std::shared_ptr<LiveTitle>& live = clip.source->title.live;
  if (live == nullptr) co_return absl::OkStatus();
  const media::Track& lead = live->index()->lead();
  const absl::Duration reach =
      std::max(clip.to, clip.frames ? lead.Time(clip.frames->last) : clip.to) +
      absl::Milliseconds(100);
  uint64_t needed = 0;
  for (const media::Track& track : live->index()->tracks()) {
    const size_t end = media::FirstDecodedFrom(track, reach);
    if (end > 0) needed = std::max(needed, track.packets[end - 1].end());
  }
  const absl::Time until = clock_.Now() + kDurablePatience;
  while (live->durable_bytes() < needed && !live->ended() && clock_.Now() < until)
    co_await live->changed().Wait(until);
  co_return live->durable_bytes() >= needed
      ? absl::OkStatus()
      : absl::UnavailableError(clip.label + ": its end has not reached the disks");
}

}  // namespace ropewalk
