#include "server/broker/editing/editor.h"

#include <set>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/async/off_loop.h"
#include "common/errors.h"
#include "server/broker/editing/clip_cutter.h"

namespace ropewalk {
namespace {

constexpr size_t kMostEditWarnings = 20;
constexpr absl::Duration kEditProgressPeriod = absl::Milliseconds(20);

// Keeps an edit's observer up to date. Waiting for the observer also lets the loop's other tasks
// run.
class EditProgress {
 public:
  EditProgress(const Clock& clock, const EditObserver& observer)
      : clock_(clock), observer_(observer), reported_at_(clock.Now()) {}

  v1::EditResponse& response() { return response_; }
  void CountFramesOf(const Patcher& patcher) { patcher_ = &patcher; }

  Task<absl::Status> Report() {
    if (patcher_ != nullptr) response_.set_reencoded_frames(patcher_->frames_made());
    const absl::Status reported = co_await observer_.on_progress(response_);
    reported_at_ = clock_.Now();
    co_return reported;
  }

  Task<absl::Status> ReportIfDue() {
    if (clock_.Now() < reported_at_ + kEditProgressPeriod) co_return absl::OkStatus();
    co_return co_await Report();
  }

 private:
  const Clock& clock_;
  const EditObserver& observer_;
  const Patcher* patcher_ = nullptr;
  v1::EditResponse response_;
  absl::Time reported_at_;
};

// Returns each source once, in the order of its first clip.
std::vector<const media::ClipSource*> SourcesOf(const std::vector<FoundClip>& clips) {
  std::vector<const media::ClipSource*> sources;
  std::set<const EditSource*> seen;
  for (const FoundClip& clip : clips) {
    if (seen.insert(clip.source).second) sources.push_back(&clip.source->clip_source);
  }
  return sources;
}

}  // namespace

Task<absl::Status> Editor::Edit(v1::EditRequest request, uint64_t token, EditObserver observer) {
  EditProgress progress(agent_.loop(), observer);
  ClipFinder finder(agent_.loop(), titles_);
  ASSIGN_OR_CO_RETURN(const std::vector<FoundClip> clips, co_await finder.FindAll(request));
  ASSIGN_OR_CO_RETURN(const std::shared_ptr<media::Timeline> timeline,
                      media::Timeline::Create(SourcesOf(clips)));
  progress.response().set_clips_total(clips.size());
  std::vector<FrameReader::Reading> readings;
  if (!request.snap()) {
    ASSIGN_OR_CO_RETURN(readings, ReadingsToCut(clips));
  }
  for (const FoundClip& clip : clips) CO_RETURN_IF_ERROR(co_await finder.AwaitDurable(clip));

  std::unique_ptr<Patcher> patcher;
  if (!readings.empty()) {
    ASSIGN_OR_CO_RETURN(auto frames, co_await FrameReader::Open(agent_, request.name(),
                                                                std::move(readings), token));
    patcher = std::make_unique<Patcher>(agent_, recoders_, request.name(), std::move(frames));
    observer.on_job(patcher->seat());
    progress.CountFramesOf(*patcher);
    progress.response().set_job_id(Raw(patcher->seat()->id()));
    CO_RETURN_IF_ERROR(co_await progress.Report());
  }

  ClipCutter cutter(*timeline, patcher.get(), request.snap(),
                    std::bind_front(&EditProgress::ReportIfDue, &progress));
  for (const FoundClip& clip : clips) {
    const absl::Status cut = co_await cutter.Add(clip);
    const bool is_about_the_clip = !absl::IsCancelled(cut) && !absl::IsResourceExhausted(cut);
    CO_RETURN_IF_ERROR(is_about_the_clip ? InContext(clip.label, cut) : cut);
    progress.response().set_clips_done(progress.response().clips_done() + 1);
    CO_RETURN_IF_ERROR(co_await progress.ReportIfDue());
  }

  ASSIGN_OR_CO_RETURN(v1::Title title,
                      co_await Publish(request, timeline, finder.warnings(), patcher.get()));
  *progress.response().mutable_title() = std::move(title);
  co_return co_await progress.Report();
}

Task<absl::StatusOr<v1::Title>> Editor::Publish(const v1::EditRequest& edit,
                                                std::shared_ptr<media::Timeline> timeline,
                                                std::vector<std::string> warnings,
                                                Patcher* patcher) {
  if (patcher != nullptr) CO_RETURN_IF_ERROR(co_await patcher->Seal());
  const std::function<absl::StatusOr<BuiltIndex>()> finish = [timeline] {
    const media::StoredIndex index = timeline->Finish();
    return CheckIndex(index.SerializeAsString(), index.title_bytes());
  };
  ASSIGN_OR_CO_RETURN(BuiltIndex built, co_await RunOffLoop(agent_.loop(), background_, finish));
  built.warnings.insert(built.warnings.end(), timeline->warnings().begin(),
                        timeline->warnings().end());
  built.warnings.insert(built.warnings.end(), warnings.begin(), warnings.end());
  if (const size_t all = built.warnings.size(); all > kMostEditWarnings) {
    built.warnings.resize(kMostEditWarnings);
    built.warnings.push_back(absl::StrCat("and ", all - kMostEditWarnings, " more"));
  }

  wire::PublishRequest request;
  ASSIGN_OR_CO_RETURN(const auto writer, co_await indexes_.Store(edit.name(), std::move(built),
                                                                 *request.mutable_indexing()));
  request.set_name(edit.name());
  request.set_overwrite(edit.overwrite() || !edit.if_etag().empty());
  request.set_if_etag(edit.if_etag());
  request.set_object_id(Raw(writer->layout().id));
  request.set_clips(edit.clips_size());
  for (size_t part = 0; part < timeline->objects().size(); ++part) {
    wire::PartRecord& record = *request.add_parts();
    record.set_object_id(Raw(timeline->objects()[part]));
    record.set_used_bytes(timeline->used_bytes()[part]);
  }
  if (patcher != nullptr) CO_RETURN_IF_ERROR(patcher->seat()->status());
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle published, co_await agent_.mediator().AskThroughOutage(
                                                            rpc::mediator::kPublish, request));
  co_return published.title();
}

}  // namespace ropewalk
