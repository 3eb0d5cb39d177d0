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
constexpr uint64_t kLargestSegmentBytes = 512 * kMiB;

}  // namespace

Task<absl::StatusOr<std::shared_ptr<HlsSession>>> HlsSession::Open(const Clock& clock,
                                                                   ReadOpener& reads,
                                                                   PlayableTitle title,
                                                                   hls::SegmentOptions terms,
                                                                   uint64_t token) {
  terms.is_recording = title.record.has_recording();
  ASSIGN_OR_CO_RETURN(hls::Segmenter segmenter, hls::Segmenter::Create(title.index, terms));
  // One update is enough to tell how long the segments usually are.
  segmenter.Update(title.growing());
  ASSIGN_OR_CO_RETURN(auto reader, co_await SegmentReader::Open(clock, reads, title,
                                                                segmenter.usual_duration(), token));
  co_return std::shared_ptr<HlsSession>(new HlsSession(clock, std::move(title), terms, token,
                                                       std::move(segmenter), std::move(reader)));
}

bool HlsSession::IsFor(const std::string& title, hls::SegmentOptions terms, uint64_t token) const {
  terms.is_recording = terms_.is_recording;
  return title == title_.record.name() && terms == terms_ && token == token_;
}

bool HlsSession::HasLapsed() const {
  return open_requests_ == 0 && clock_.Now() > used_at_ + kHlsLapse;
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
  ASSIGN_OR_CO_RETURN(file.bytes, co_await MakeMediaFile(std::move(name), for_libav));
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
  const absl::Time until = clock_.Now() + kFirstSegmentPatience;
  for (;; co_await title_.live->changed().Wait(until)) {
    while (!segmenter_.Update(title_.growing())) co_await Yield();
    if (segmenter_.segments() > 0 || title_.live == nullptr || clock_.Now() >= until) co_return;
  }
}

std::optional<absl::Cord> HlsSession::PlaylistNamed(const std::string& name,
                                                    const std::string& query) {
  if (name == hls::kMasterPlaylist) return absl::Cord(hls::MasterPlaylist(segmenter_, query));
  if (name == hls::kMediaPlaylist)
    return segment_list_.Text(segmenter_, terms_.is_recording, query);
  if (name == hls::kKeyFramePlaylist)
    return key_frame_list_.Text(segmenter_, terms_.is_recording, query);
  return std::nullopt;
}

Task<absl::StatusOr<absl::Cord>> HlsSession::MakeMediaFile(std::string name, bool for_libav) {
  const std::optional<hls::MediaFile> file = hls::FindMediaFile(name, segmenter_, for_libav);
  if (!file)
    co_return absl::NotFoundError("no playlist names " + Quoted(name) + "; begin at index.m3u8");
  const uint64_t size = segmenter_.BytesOf(file->excerpt);
  if (size == 0) co_return absl::Cord();
  if (size > kLargestSegmentBytes)
    co_return absl::FailedPreconditionError(
        "the title's rate is too high for HLS; play it through /stream");
  ASSIGN_OR_CO_RETURN(absl::Cord packaged,
                      co_await reader_->Read(file->excerpt, segmenter_.format(), file->plays_for));
  co_return hls::FinishMediaFile(*file, segmenter_.format(), std::move(packaged));
}

}  // namespace ropewalk
