#include "server/broker/ingest/recorder.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/observe/log.h"
#include "common/recording_pace.h"
#include "common/values.h"
#include "server/media/index/framing.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kUpdatePeriod = absl::Milliseconds(100);
constexpr absl::Duration kRecordingReportPeriod = absl::Milliseconds(250);
// A slow or paused feed does not fill a row in this time, so null packets do.
constexpr absl::Duration kLongestOpenRow = absl::Milliseconds(400);
constexpr absl::Duration kShortestOutage = absl::Seconds(2);
// A recording ends when it holds its duration, or by the clock this long after it should have.
constexpr absl::Duration kOvertime = absl::Seconds(3);
constexpr absl::Duration kUnremarkedSilence = absl::Seconds(5);
constexpr size_t kMostWarnings = 50;
constexpr int kMostRenamings = 1000;

}  // namespace

Recorder::Recorder(Loop& loop, MediatorClient mediator, TitleIndexer& title_indexer,
                   std::string own_address, std::shared_ptr<JobAppender> job,
                   std::shared_ptr<Signal> wake)
    : loop_(loop),
      mediator_(mediator),
      title_indexer_(title_indexer),
      own_address_(std::move(own_address)),
      job_(std::move(job)),
      seat_(job_->seat()),
      wake_(std::move(wake)),
      last_fed_at_(loop.Now()) {
  if (booking().id() == 0) return;
  starts_at_ = job_->booked_start();
  if (duration() > absl::ZeroDuration()) ends_at_ = starts_at_ + duration() + kOvertime;
}

absl::StatusOr<std::shared_ptr<Recorder>> Recorder::Create(
    Loop& loop, MediatorClient mediator, const ChildLauncher& children, TitleIndexer& title_indexer,
    std::string own_address, std::shared_ptr<JobAppender> job, std::shared_ptr<Signal> wake) {
  std::shared_ptr<Recorder> recorder(new Recorder(
      loop, mediator, title_indexer, std::move(own_address), std::move(job), std::move(wake)));
  ASSIGN_OR_RETURN(recorder->indexer_,
                   LiveIndexer::Start(loop, children, recorder->duration(),
                                      std::bind_front(&Recorder::IndexHasGrown, recorder.get())));
  recorder->live_ = std::make_shared<LiveTitle>(recorder->indexer_->index(), recorder->rate());
  return recorder;
}

bool Recorder::IsBehind() const {
  return job_->appended_bytes() - job_->durable_bytes() > LiveTailBytes(rate());
}

Task<> Recorder::Append(absl::Cord feed) {
  if (stopped_) co_return;
  const absl::Time now = loop_.Now();
  const double position = live_->index()->info().duration_seconds();
  if (has_had_feed() && now - last_fed_at_ >= kShortestOutage)
    gaps_.Add(v1::Gap::OUTAGE, position, absl::ToDoubleSeconds(now - last_fed_at_));
  feed_bytes_ += feed.size();
  absl::Cord packets(aligner_.Align(feed));
  if (booking().terms().lossy() && IsBehind()) {
    if (!dropping_since_) dropping_since_ = now;
  } else if (now >= starts_at_ && !packets.empty()) {
    if (const auto since = std::exchange(dropping_since_, std::nullopt))
      gaps_.Add(v1::Gap::OVERFLOW, position, absl::ToDoubleSeconds(now - *since));
    if (ends_at_ == absl::InfiniteFuture() && duration() > absl::ZeroDuration())
      ends_at_ = now + duration() + kOvertime;
    if (packets.size() >= job_->ShortOfRow() || !row_begun_at_) row_begun_at_ = now;
    Store(std::move(packets));
  }
  if (!receipts_.empty() && receipts_.back().title_bytes == job_->appended_bytes())
    receipts_.pop_back();
  receipts_.push_back({job_->appended_bytes(), feed_bytes_ - aligner_.held_bytes()});

  // While the feed is held back it is neither silent nor late.
  const absl::Time ends_at = std::exchange(ends_at_, absl::InfiniteFuture());
  co_await indexer_->AwaitRoom();
  while (!booking().terms().lossy() && IsBehind() && !stopped_) co_await wake_->Wait();
  last_fed_at_ = loop_.Now();
  ends_at_ = ends_at + (booking().id() == 0 ? last_fed_at_ - now : absl::ZeroDuration());
}

void Recorder::Store(absl::Cord packets) {
  live_->AddToTail(live_->tail_end(), packets);
  indexer_->Feed(packets);
  job_->Append(std::move(packets));
}

void Recorder::IndexHasGrown(const wire::IndexUpdate& update) {
  gaps_.AddClockBreaks(update);
  live_->IndexHasGrown();
  if (update.complete()) Stop();
}

void Recorder::Warn(std::string warning) {
  if (warned_.size() == kMostWarnings || !warned_.insert(warning).second) return;
  LogWarning(absl::StrCat("recording ", Quoted(booking().terms().name()), ": ", warning));
  unreported_warnings_.push_back(std::move(warning));
}

void Recorder::Stop(const absl::Status& fault) {
  if (std::exchange(stopped_, true)) return;
  fault_ = fault;
  stopping_.Notify();
  wake_->Notify();
}

v1::RecordResponse Recorder::NextProgress() {
  v1::RecordResponse progress;
  progress.set_job_id(Raw(seat_->id()));
  progress.set_acknowledged_bytes(acknowledged_bytes_);
  progress.set_duration_seconds(live_->index()->info().duration_seconds());
  for (std::string& warning : std::exchange(unreported_warnings_, {}))
    progress.add_warnings(std::move(warning));
  return progress;
}

void Recorder::UpdateProgress() {
  AcknowledgeDurableBytes();
  StopIfOver();
  if (!stopped_) CheckFeed();
}

void Recorder::AcknowledgeDurableBytes() {
  live_->SetDurable(std::min(job_->durable_bytes(), live_->tail_end()));
  for (; is_published() && !receipts_.empty() &&
         receipts_.front().title_bytes <= job_->durable_bytes();
       receipts_.pop_front())
    acknowledged_bytes_ = receipts_.front().feed_bytes;
}

void Recorder::StopIfOver() {
  if (!seat_->status().ok()) Stop(seat_->status());
  if (!job_->fault().ok()) Stop(job_->fault());
  if (absl::IsResourceExhausted(indexer_->fault())) Stop(indexer_->fault());
  const bool time_is_up = loop_.Now() >= ends_at_;
  if (!stopped_ && has_had_feed() && time_is_up)
    Warn("its time is up, and the feed has brought less than its duration");
  if (seat_->is_asked_to_stop() || time_is_up) Stop();
}

void Recorder::CheckFeed() {
  if (loop_.Now() > std::max(last_fed_at_, starts_at_) + kUnremarkedSilence && !has_had_feed())
    Warn("no feed has come yet; waiting for it");
  if (indexer_->ended()) {
    Warn(absl::StrCat(indexer_->fault().message(), "; the rest is stored, but will not play"));
    live_->End();
  }
  if (row_begun_at_ && loop_.Now() > *row_begun_at_ + kLongestOpenRow && !IsBehind()) {
    row_begun_at_.reset();
    Store(absl::Cord(media::NullPackets(job_->ShortOfRow())));
  }
}

Task<absl::StatusOr<v1::Title>> Recorder::Run() {
  while (!stopped_ || (!is_published() && has_had_feed())) {
    if (!is_published() && has_had_feed()) {
      const absl::Status published = co_await Publish();
      if (!published.ok()) {
        Stop(published);
        co_return published;
      }
      reporting_ = true;
      Spawn(loop_, KeepReporting());
    }
    if (!stopped_) co_await wake_->Wait(loop_.Now() + kUpdatePeriod);
    UpdateProgress();
  }
  absl::StatusOr<v1::Title> sealed = co_await Seal();
  if (!sealed.ok())
    LogWarning(absl::StrCat("recording ", Quoted(booking().terms().name()), ": ",
                            sealed.status().message()));
  co_return sealed;
}

Task<absl::Status> Recorder::Publish() {
  const v1::RecordingTerms& terms = booking().terms();
  wire::PublishRequest request;
  request.set_name(terms.name());
  request.set_overwrite(terms.overwrite() && !booking().begun());
  request.set_object_id(Raw(job_->layout().id));
  request.mutable_recording()->set_recorder(own_address_);
  request.mutable_recording()->set_bits_per_second(terms.bits_per_second());
  for (int number = 2;; ++number) {
    const auto published = co_await mediator_.AskThroughOutage(rpc::mediator::kPublish, request);
    if (published.ok()) break;
    const bool taken =
        absl::IsAlreadyExists(published.status()) || absl::IsFailedPrecondition(published.status());
    if (!taken || number > kMostRenamings) co_return published.status();
    request.set_name(absl::StrCat(terms.name(), " (", number, ")"));
    request.set_overwrite(false);
  }
  name_ = request.name();
  if (name_ != terms.name()) Warn("its name has been taken, so it is called " + Quoted(name_));
  co_return absl::OkStatus();
}

wire::RecordingReport Recorder::Report() const {
  wire::RecordingReport report;
  report.set_job_id(Raw(seat_->id()));
  report.set_size_bytes(
      RoundDown(std::min(job_->durable_bytes(), live_->tail_end()), media::kTsPacketBytes));
  for (const size_t column : job_->layout().lacking) report.add_lacking_columns(column);
  if (live_->playable()) *report.mutable_media() = live_->index()->info();
  *report.mutable_gaps() = gaps_.gaps();
  return report;
}

// Reports have a task of their own, so a mediator that does not answer holds up nothing else.
Task<> Recorder::KeepReporting() {
  while (!stopped_) {
    const wire::RecordingReport report = Report();
    const auto answer = co_await mediator_.Ask(rpc::mediator::kReportRecording, report);
    answer.IgnoreError();
    if (!stopped_) co_await stopping_.Wait(loop_.Now() + kRecordingReportPeriod);
  }
  reporting_ = false;
  stopping_.Notify();
}

Task<absl::StatusOr<v1::Title>> Recorder::Seal() {
  co_await job_->Finish();
  co_await indexer_->Finish();
  UpdateProgress();
  live_->End();
  while (reporting_) co_await stopping_.Wait();
  CO_RETURN_IF_ERROR(seat_->status());
  fault_.Update(job_->fault());

  wire::RecordingReport report = Report();
  report.set_sealed_bytes(job_->durable_bytes());
  report.set_fault(std::string(fault_.message()));
  const std::shared_ptr<const MediaIndex> index = live_->index();
  if (indexer_->reached_duration()) {
    uint64_t end = 0;
    for (const media::Track& track : index->tracks())
      end = std::max(end, track.packets.empty() ? 0 : track.packets.back().end());
    report.set_size_bytes(std::min(report.size_bytes(), RoundUp(end, media::kTsPacketBytes)));
  }
  const auto sealed = co_await mediator_.AskThroughOutage(rpc::mediator::kReportRecording, report);
  CO_RETURN_IF_ERROR(sealed.status());
  if (!is_published())
    co_return fault_.ok() ? absl::FailedPreconditionError("no feed came, so nothing was recorded")
                          : fault_;

  absl::StatusOr<v1::Title> title = co_await title_indexer_.PublishRecordingIndex(
      name_, job_->layout().id, report.size_bytes(), *indexer_);
  fault_.Update(title.status());
  if (fault_.ok()) co_return title;
  co_return absl::Status(fault_.code(),
                         absl::StrCat(fault_.message(), "; ", Quoted(name_), " is kept, with ",
                                      FormatSize(report.size_bytes())));
}

}  // namespace ropewalk
