#include "server/broker/editing/editor.h"

#include "absl/strings/str_cat.h"
#include "common/async/task.h"
#include "common/errors.h"
#include "common/values.h"
#include "server/broker/indexing.h"
#include "server/media/editing/likeness.h"
#include "server/media/packaging/selection.h"
#include "server/sandbox/recoder/recoder.h"

namespace ropewalk {
namespace {

constexpr int kMostClips = 10'000;
constexpr size_t kMostEditWarnings = 20;
// A clip may end this far beyond a live edge, and is waited for.
constexpr absl::Duration kEdgePatience = absl::Seconds(5);
// Sound arrives this far behind its picture.
constexpr absl::Duration kSoundLag = absl::Milliseconds(700);
constexpr absl::Duration kDurablePatience = absl::Seconds(30);
// Whatever an H.264 joint disturbs, it does within this many frames.
constexpr size_t kJointPackets = 20;
// Between these the loop's other sessions run.
constexpr size_t kPacketsAtATime = 10'000;

bool MayBeOpenH264(const media::Track& track) { return track.stored.codec().name() == "h264"; }

v1::Clip ClipOf(const std::string& title, double from_seconds) {
  v1::Clip clip;
  clip.set_title(title);
  clip.set_from_seconds(from_seconds);
  return clip;
}

// The frames before and after those that can be shared.
std::vector<media::FrameRange> UnsharedOf(const media::Track& track, media::FrameRange frames) {
  const std::optional<media::SharedRun> run = media::ShareableOf(track, frames);
  if (!run) return {frames};
  std::vector<media::FrameRange> unshared;
  if (frames.first < run->frames.first) unshared.push_back({frames.first, run->frames.first - 1});
  if (run->frames.last < frames.last) unshared.push_back({run->frames.last + 1, frames.last});
  return unshared;
}

}  // namespace

Task<absl::Status> Editor::Run() {
  CO_RETURN_IF_ERROR(CheckTitleName(request_.name()));
  if (request_.clips_size() > kMostClips)
    co_return absl::InvalidArgumentError(
        absl::StrCat("an edit has at most ", kMostClips, " clips"));
  if (request_.has_replace()) {
    CO_RETURN_IF_ERROR(co_await SpellOutReplacement());
  } else if (!request_.overwrite() && request_.if_etag().empty()) {
    const auto taken = co_await broker_.Find(request_.name());
    if (taken.ok())
      co_return absl::AlreadyExistsError("there is already a title called " +
                                         Quoted(request_.name()));
  }
  if (request_.clips().empty())
    co_return absl::InvalidArgumentError("the edit would have nothing in it");
  std::set<const Source*> seen;
  for (int number = 0; number < request_.clips_size(); ++number) {
    ASSIGN_OR_CO_RETURN(Clip clip, co_await FindClip(request_.clips(number), number + 1));
    if (seen.insert(clip.source).second) in_order_.push_back(&clip.source->clips);
    clips_.push_back(std::move(clip));
  }
  CO_RETURN_IF_ERROR(CheckLength());
  ASSIGN_OR_CO_RETURN(timeline_, media::Timeline::For(in_order_));
  progress_.set_clips_total(clips_.size());

  ASSIGN_OR_CO_RETURN(std::vector<Patcher::Reading> readings, ExpectedReadings());
  for (const Clip& clip : clips_) CO_RETURN_IF_ERROR(co_await AwaitDurable(clip));
  if (!readings.empty()) {
    ASSIGN_OR_CO_RETURN(patcher_,
                        co_await Patcher::Open(broker_, request_.name(), std::move(readings),
                                               call_.caller().token_id));
    call_.Tie(patcher_->job());
    progress_.set_job_id(Raw(patcher_->job()->id()));
    CO_RETURN_IF_ERROR(co_await TellProgress(true));
  }
  for (const Clip& clip : clips_) {
    const absl::Status cut = co_await Cut(clip);
    CO_RETURN_IF_ERROR(absl::IsCancelled(cut) || absl::IsResourceExhausted(cut)
                           ? cut
                           : InContext(clip.label, cut));
    progress_.set_clips_done(progress_.clips_done() + 1);
    CO_RETURN_IF_ERROR(co_await TellProgress(false));
  }
  ASSIGN_OR_CO_RETURN(v1::Title title, co_await Publish());
  *progress_.mutable_title() = std::move(title);
  co_return co_await TellProgress(true);
}

Task<absl::StatusOr<const Editor::Source*>> Editor::FindSource(std::string name) {
  if (const auto known = sources_.find(name); known != sources_.end()) co_return &known->second;
  ASSIGN_OR_CO_RETURN(Footage footage, co_await FindFootage(broker_, name));
  Source& source = sources_[name];
  source.clips = ClipSourceOf(footage);
  source.footage = std::move(footage);
  co_return &source;
}

Task<absl::Status> Editor::SpellOutReplacement() {
  const v1::EditRequest::Stretch& stretch = request_.replace();
  ASSIGN_OR_CO_RETURN(const absl::Duration from, SecondsFromWire(stretch.from_seconds(), "from"));
  ASSIGN_OR_CO_RETURN(absl::Duration to, SecondsFromWire(stretch.to_seconds(), "to"));
  if (!stretch.has_to_seconds()) to = absl::InfiniteDuration();
  ASSIGN_OR_CO_RETURN(const Source* source, co_await FindSource(request_.name()));
  const MediaIndex& index = *source->footage.index;
  if (source->footage.live != nullptr)
    co_return absl::FailedPreconditionError(Quoted(request_.name()) +
                                            " is still being recorded; cut a new title from it");
  if (to < from) co_return absl::InvalidArgumentError("the end must come after the start");
  if (from > index.duration() + media::kRoundingSlack)
    co_return absl::OutOfRangeError(absl::StrCat(FormatTime(from),
                                                 " is past the end of the title, which lasts ",
                                                 FormatTime(index.duration())));
  // The version that was read must be the one that is replaced.
  const std::string etag = HexId(source->footage.record.object_id());
  if (!request_.if_etag().empty() && request_.if_etag() != etag)
    co_return absl::FailedPreconditionError("conflict: " + Quoted(request_.name()) +
                                            " has changed since that etag was read");
  request_.set_if_etag(etag);

  const auto holds_any = [&](absl::Duration begin, absl::Duration end) {
    return index.lead().is_video() ? media::FramesBetween(index.lead(), begin, end).has_value()
                                   : begin < std::min(end, index.duration());
  };
  google::protobuf::RepeatedPtrField<v1::Clip> clips;
  if (holds_any(absl::ZeroDuration(), from))
    (*clips.Add() = ClipOf(request_.name(), 0)).set_to_seconds(stretch.from_seconds());
  clips.MergeFrom(request_.clips());
  if (holds_any(to, absl::InfiniteDuration()))
    *clips.Add() = ClipOf(request_.name(), stretch.to_seconds());
  request_.mutable_clips()->Swap(&clips);
  co_return absl::OkStatus();
}

Task<absl::StatusOr<Editor::Clip>> Editor::FindClip(v1::Clip asked, int number) {
  Clip clip{.label = absl::StrCat("clip ", number, ", of ", Quoted(asked.title()))};
  ASSIGN_OR_CO_RETURN(clip.from, SecondsFromWire(asked.from_seconds(), "a clip's start"));
  ASSIGN_OR_CO_RETURN(clip.to, SecondsFromWire(asked.to_seconds(), "a clip's end"));
  if (asked.has_to_seconds() && clip.to <= clip.from)
    co_return absl::InvalidArgumentError(clip.label + ": the end must come after the start");
  ASSIGN_OR_CO_RETURN(clip.source, co_await FindSource(asked.title()));
  const Footage& footage = clip.source->footage;
  const media::Track& lead = footage.index->lead();
  // No frame that is still to come is shown before this.
  const auto edge = [&] {
    return footage.growing() ? lead.Time(lead.packets.back().dts) : footage.index->duration();
  };
  if (!asked.has_to_seconds()) clip.to = edge();
  const absl::Time until =
      SteadyClock().Now() + (clip.to > edge() ? kEdgePatience + kSoundLag : kSoundLag);
  while (footage.growing() && edge() < clip.to + kSoundLag && edge() + kEdgePatience > clip.to &&
         SteadyClock().Now() < until)
    co_await footage.live->changed().Wait(until);

  if (clip.from >= edge() || (footage.growing() && clip.to > edge())) {
    co_return absl::OutOfRangeError(
        absl::StrCat(clip.label, ": ", FormatTime(clip.from >= edge() ? clip.from : clip.to),
                     " is past the end of the title, which ",
                     footage.growing() ? "has got to " : "lasts ", FormatTime(edge())));
  }
  if (clip.to > edge() + absl::Milliseconds(100))
    warnings_.push_back(
        absl::StrCat(clip.label, ": it ends early, with the title, at ", FormatTime(edge())));
  clip.to = std::min(clip.to, edge());
  if (!lead.is_video()) co_return clip;
  clip.frames = media::FramesBetween(lead, clip.from, clip.to);
  if (clip.frames && request_.snap()) clip.frames = media::Snap(lead, *clip.frames);
  if (!clip.frames)
    co_return absl::OutOfRangeError(clip.label + ": no frame begins between those times");
  co_return clip;
}

// An edit must not outlive, in a crash, the bytes that it points to.
Task<absl::Status> Editor::AwaitDurable(const Clip& clip) {
  const std::shared_ptr<LiveTitle>& live = clip.source->footage.live;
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
  const absl::Time until = SteadyClock().Now() + kDurablePatience;
  while (live->durable_bytes() < needed && !live->ended() && SteadyClock().Now() < until)
    co_await live->changed().Wait(until);
  co_return live->durable_bytes() >= needed
      ? absl::OkStatus()
      : absl::UnavailableError(clip.label + ": its end has not reached the disks");
}

absl::StatusOr<std::vector<Patcher::Reading>> Editor::ExpectedReadings() const {
  std::vector<Patcher::Reading> readings;
  for (const Clip& clip : clips_) {
    if (!clip.frames || request_.snap()) continue;
    const media::ClipSource& source = clip.source->clips;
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

absl::Status Editor::CheckLength() const {
  size_t packets = 0;
  for (const Clip& clip : clips_) {
    for (const media::Track* track :
         media::TracksToJoin(*clip.source->footage.index, /*with_subtitles=*/false))
      packets +=
          media::FirstDecodedFrom(*track, clip.to) - media::FirstDecodedFrom(*track, clip.from);
  }
  return packets > media::kMaxPackets ? media::EditIsTooLong() : absl::OkStatus();
}

Task<absl::Status> Editor::Cut(const Clip& clip) {
  if (clip.frames) CO_RETURN_IF_ERROR(co_await CutPicture(clip));
  CO_RETURN_IF_ERROR(timeline_->EndPicture(clip.source->clips, clip.from, clip.to));
  for (;; co_await Yield()) {
    ASSIGN_OR_CO_RETURN(const bool done, timeline_->AddSound(kPacketsAtATime));
    if (done) co_return absl::OkStatus();
  }
}

Task<absl::Status> Editor::CutPicture(const Clip& clip) {
  const media::ClipSource& source = clip.source->clips;
  const media::Track& track = source.index->lead();
  media::FrameRange rest = *clip.frames;
  std::optional<media::SharedRun> run = media::ShareableOf(track, rest);
  // Where a joint does not hold, its group is encoded anew too, and the next is tried.
  for (; run; run = media::ShareableOf(track, {rest.first + 1, rest.last})) {
    bool holds = true;
    if (MayBeOpenH264(track) && !request_.snap()) {
      ASSIGN_OR_CO_RETURN(holds, co_await patcher_->IsIdr(source, run->packets.begin));
    }
    if (rest.first < run->frames.first || !holds) {
      const media::FrameRange head{rest.first, run->frames.first - 1};
      std::optional<media::PacketRange> joint;
      if (!holds)
        joint = {run->packets.begin,
                 std::min(run->packets.begin + kJointPackets, run->packets.end)};
      ASSIGN_OR_CO_RETURN(holds, co_await patcher_->Patch(source, head, joint, *timeline_));
    }
    rest.first = run->frames.first;
    if (holds) break;
    CO_RETURN_IF_ERROR(co_await TellProgress(false));
  }
  if (run) {
    for (size_t at = run->packets.begin; at < run->packets.end; at += kPacketsAtATime) {
      if (at > run->packets.begin) co_await Yield();
      timeline_->Share(source, *run, {at, std::min(at + kPacketsAtATime, run->packets.end)});
    }
    rest.first = run->frames.last + 1;
  }
  while (rest.first <= rest.last && !request_.snap()) {
    const media::FrameRange portion = media::FirstPortionOf(track, rest);
    const absl::StatusOr<bool> patched =
        co_await patcher_->Patch(source, portion, std::nullopt, *timeline_);
    CO_RETURN_IF_ERROR(patched.status());
    rest.first = portion.last + 1;
    CO_RETURN_IF_ERROR(co_await TellProgress(false));
  }
  co_return absl::OkStatus();
}

Task<absl::Status> Editor::TellProgress(bool at_once) {
  if (!at_once && SteadyClock().Now() < told_at_ + absl::Milliseconds(20))
    co_return absl::OkStatus();
  if (patcher_ != nullptr) progress_.set_reencoded_frames(patcher_->frames_made());
  // This also lets the loop's other sessions run.
  const absl::Status told = co_await call_.Write(progress_);
  told_at_ = SteadyClock().Now();
  co_return told;
}

Task<absl::StatusOr<v1::Title>> Editor::Publish() {
  if (patcher_ != nullptr) CO_RETURN_IF_ERROR(co_await patcher_->Seal());
  const std::function<absl::StatusOr<BuiltIndex>()> finish = [timeline = timeline_] {
    const media::StoredIndex index = timeline->Finish();
    return CheckIndex(index.SerializeAsString(), index.title_bytes());
  };
  ASSIGN_OR_CO_RETURN(BuiltIndex built, co_await broker_.OffLoop(finish));
  built.warnings.insert(built.warnings.end(), timeline_->warnings().begin(),
                        timeline_->warnings().end());
  built.warnings.insert(built.warnings.end(), warnings_.begin(), warnings_.end());
  if (const size_t all = built.warnings.size(); all > kMostEditWarnings) {
    built.warnings.resize(kMostEditWarnings);
    built.warnings.push_back(absl::StrCat("and ", all - kMostEditWarnings, " more"));
  }

  wire::PublishRequest request;
  ASSIGN_OR_CO_RETURN(
      const auto writer,
      co_await StoreIndex(broker_, request_.name(), std::move(built), *request.mutable_indexing()));
  request.set_name(request_.name());
  request.set_overwrite(request_.overwrite() || !request_.if_etag().empty());
  request.set_if_etag(request_.if_etag());
  request.set_object_id(Raw(writer->layout().id));
  request.set_clips(clips_.size());
  for (size_t part = 0; part < timeline_->objects().size(); ++part) {
    wire::PartRecord& record = *request.add_parts();
    record.set_object_id(Raw(timeline_->objects()[part]));
    record.set_used_bytes(timeline_->used_bytes()[part]);
  }
  if (patcher_ != nullptr) CO_RETURN_IF_ERROR(patcher_->job()->status());
  ASSIGN_OR_CO_RETURN(
      const wire::FoundTitle published,
      co_await broker_.agent().mediator().AskThroughOutage(rpc::mediator::kPublish, request));
  co_return published.title();
}

}  // namespace ropewalk
