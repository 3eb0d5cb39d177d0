#include "server/broker/playback/hls_session.h"

#include "absl/strings/str_cat.h"
#include "common/values.h"
#include "server/media/hls/files.h"

namespace ropewalk {
namespace {

// Longer than a player with a full buffer goes between two segments.
constexpr absl::Duration kHlsLapse = absl::Seconds(25);
constexpr absl::Duration kFirstSegmentPatience = absl::Seconds(10);
constexpr int kMostHlsRequestsAtOnce = 8;
// hls.js waits 10 s for an answer to begin, and ExoPlayer 8 s.
constexpr absl::Duration kLongestSilence = absl::Seconds(5);

}  // namespace

Task<absl::StatusOr<std::shared_ptr<HlsSession>>> HlsSession::Open(Loop& loop, ReadOpener& reads,
                                                                   PlayableTitle title,
                                                                   hls::SegmentOptions options,
                                                                   std::string first_name,
                                                                   uint64_t token) {
  options.is_recording = title.record.has_recording();
  ASSIGN_OR_CO_RETURN(hls::Segmenter segmenter, hls::Segmenter::Create(title.index, options));
  // One update is enough for the first minutes. A viewer who begins later is planned for again.
  segmenter.Update(title.growing());
  const std::optional<hls::MediaFile> first =
      hls::FindMediaFile(first_name, segmenter, /*for_libav=*/false);
  const size_t first_segment = first ? first->segment.value_or(0) : 0;
  std::shared_ptr<HlsSession> session(
      new HlsSession(loop, title, options, token, std::move(segmenter)));
  ASSIGN_OR_CO_RETURN(session->reader_,
                      co_await SegmentReader::Open(loop, reads, std::move(title),
                                                   session->segmenter_, first_segment, token));
  co_return session;
}

bool HlsSession::IsFor(const std::string& title, hls::SegmentOptions options,
                       uint64_t token) const {
  options.is_recording = options_.is_recording;
  return title == title_.record.name() && options == options_ && token == token_;
}

bool HlsSession::HasLapsed() const {
  return open_requests_ == 0 && loop_.Now() > used_at_ + kHlsLapse;
}

Task<absl::StatusOr<HlsFile>> HlsSession::Get(std::string name, std::string query, bool for_libav) {
  HlsFile file;
  ASSIGN_OR_CO_RETURN(file.open_request, BeginRequest());
  co_await UpdateSegments();
  if (std::optional<absl::Cord> playlist = PlaylistNamed(name, query)) {
    file.bytes = *std::move(playlist);
    co_return file;
  }
  file.type =
      segmenter_.format() == v1::FORMAT_TS ? HlsFile::Type::kTransportStream : HlsFile::Type::kMp4;
  CO_RETURN_IF_ERROR(co_await MakeMediaFile(std::move(name), for_libav, file));
  co_return file;
}

absl::StatusOr<std::shared_ptr<void>> HlsSession::BeginRequest() {
  if (open_requests_ == kMostHlsRequestsAtOnce)
    return absl::UnavailableError(
        absl::StrCat("a session may have ", kMostHlsRequestsAtOnce, " requests open"));
  ++open_requests_;
  return std::shared_ptr<void>(this, [self = shared_from_this()](HlsSession* /*session*/) {
    --self->open_requests_;
    self->Touch();
  });
}

Task<> HlsSession::UpdateSegments() {
  const absl::Time until = loop_.Now() + kFirstSegmentPatience;
  for (;; co_await title_.live->changed().Wait(until)) {
    while (!segmenter_.Update(title_.growing())) co_await Yield();
    if (segmenter_.segments() > 0 || title_.live == nullptr || loop_.Now() >= until) co_return;
  }
}

std::optional<absl::Cord> HlsSession::PlaylistNamed(const std::string& name,
                                                    const std::string& query) {
  if (name == hls::kMasterPlaylist) return absl::Cord(hls::MasterPlaylist(segmenter_, query));
  if (name == hls::kMediaPlaylist)
    return segment_list_.Text(segmenter_, options_.is_recording, query);
  if (name == hls::kKeyFramePlaylist)
    return key_frame_list_.Text(segmenter_, options_.is_recording, query);
  return std::nullopt;
}

Task<absl::Status> HlsSession::MakeMediaFile(std::string name, bool for_libav, HlsFile& answer) {
  const std::optional<hls::MediaFile> file = hls::FindMediaFile(name, segmenter_, for_libav);
  if (!file)
    co_return absl::NotFoundError("no playlist names " + Quoted(name) + "; begin at index.m3u8");
  const uint64_t size = segmenter_.BytesOf(file->excerpt);
  if (size == 0) co_return absl::OkStatus();
  if (size > hls::kLargestFileBytes)
    co_return absl::FailedPreconditionError(
        "the title's rate is too high for HLS; play it through /stream");
  const auto reading = std::make_shared<Reading>();
  Spawn(loop_, ReadInto(reading, *file, answer.open_request));
  const absl::Time announce_at =
      file->segment ? loop_.Now() + kLongestSilence : absl::InfiniteFuture();
  while (!reading->bytes && loop_.Now() < announce_at) co_await reading->done.Wait(announce_at);
  if (reading->bytes) {
    ASSIGN_OR_CO_RETURN(answer.bytes, *std::move(reading->bytes));
  } else {
    answer.length = hls::GenerousLengthOf(*file, segmenter_.format(), *title_.index);
    answer.await_bytes = std::bind_front(AwaitPadded, reading, segmenter_.format(), answer.length);
  }
  co_return absl::OkStatus();
}

Task<> HlsSession::ReadInto(std::shared_ptr<Reading> reading, hls::MediaFile file,
                            std::shared_ptr<void> open_request) {
  reading->bytes = co_await reader_->Read(std::move(file));
  open_request.reset();
  reading->done.Notify();
}

Task<absl::StatusOr<absl::Cord>> HlsSession::AwaitPadded(std::shared_ptr<Reading> reading,
                                                         v1::Format format, uint64_t length) {
  while (!reading->bytes) co_await reading->done.Wait();
  ASSIGN_OR_CO_RETURN(absl::Cord bytes, *std::move(reading->bytes));
  co_return hls::PadMediaFile(std::move(bytes), format, length);
}

}  // namespace ropewalk
