#include "server/sandbox/indexer/demuxer.h"

extern "C" {
#include <libavutil/opt.h>
}

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/check.h"

namespace ropewalk::media {

absl::Status Demuxer::Open() {
  constexpr char kAllowedDemuxers[] = "mov,matroska,mpegts,mpeg,mxf,flv,avi,wav,mp3,flac,aac";
  constexpr int kBufferBytes = 32 << 10;
  io_.reset(avio_alloc_context(static_cast<uint8_t*>(av_malloc(kBufferBytes)), kBufferBytes, 0,
                               this, ReadBytes, nullptr, title_.is_feed() ? nullptr : Seek));
  context_ = avformat_alloc_context();
  ROPEWALK_CHECK(io_ != nullptr && context_ != nullptr);
  context_->pb = io_.get();
  context_->format_whitelist = av_strdup(kAllowedDemuxers);
  context_->protocol_whitelist = av_strdup("none");
  context_->max_streams = kMaxTracks;
  context_->probesize = 32 << 20;
  context_->skip_estimate_duration_from_pts = 1;
  int result = avformat_open_input(
      &context_, "", title_.is_feed() ? av_find_input_format("mpegts") : nullptr, nullptr);
  if (result >= 0 && title_.is_feed()) {
    // Wait for a key frame, but not for streams that no table has announced.
    context_->max_analyze_duration = int64_t{12} * AV_TIME_BASE;
    if (context_->nb_streams > 0) context_->ctx_flags &= ~AVFMTCTX_NOHEADER;
  }
  if (result >= 0) result = avformat_find_stream_info(context_, nullptr);
  if (result >= 0) return absl::OkStatus();
  if (result == AVERROR(ENOMEM))
    return absl::InvalidArgumentError(absl::StrCat("the file has more than ", kMaxTracks,
                                                   " tracks, or needs more memory than allowed"));
  if (LacksMovieBox()) {
    return absl::InvalidArgumentError(
        "the file has no index (its moov box is missing or cut short) and is probably incomplete");
  }
  return absl::InvalidArgumentError(
      absl::StrCat("the file is damaged or not in a container that Ropewalk reads (",
                   LibavMessage(result), ")"));
}

StoredTrack::Framing Demuxer::FramingOf(const AVStream& stream) const {
  const absl::string_view name = context_->iformat->name;
  if (name == "mpeg") return StoredTrack::PS;
  if (name == "avi" && stream.codecpar->codec_type == AVMEDIA_TYPE_AUDIO) return StoredTrack::AVI;
  if (name != "mpegts") return StoredTrack::WHOLE;
  int64_t stride = 0;
  av_opt_get_int(context_, "ts_packetsize", AV_OPT_SEARCH_CHILDREN, &stride);
  if (stride == 192) return StoredTrack::TS_192;
  return stride == 204 ? StoredTrack::TS_204 : StoredTrack::TS_188;
}

bool Demuxer::Read(AVPacket& packet) {
  // A demuxer may find its way again after damage.
  constexpr int kMaxFaultsInARow = 100;
  av_packet_unref(&packet);
  for (int faults = 0; faults < kMaxFaultsInARow; ++faults) {
    const int result = av_read_frame(context_, &packet);
    if (result >= 0) return true;
    if (result == AVERROR_EOF) return false;
    // An index that silently stops early is worse than none.
    ROPEWALK_CHECK(result != AVERROR(ENOMEM));
  }
  ended_in_damage_ = true;
  return false;
}

int Demuxer::ReadBytes(void* self, uint8_t* out, int size) {
  Demuxer& demuxer = *static_cast<Demuxer*>(self);
  while (demuxer.position_ >= demuxer.title_.size() && demuxer.title_.AwaitMore()) {
  }
  const absl::string_view bytes = demuxer.title_.ReadSome(demuxer.position_).substr(0, size);
  if (bytes.empty()) return AVERROR_EOF;
  std::copy_n(bytes.data(), bytes.size(), reinterpret_cast<char*>(out));
  demuxer.position_ += bytes.size();
  return static_cast<int>(bytes.size());
}

int64_t Demuxer::Seek(void* self, int64_t offset, int whence) {
  Demuxer& demuxer = *static_cast<Demuxer*>(self);
  if (whence == AVSEEK_SIZE) return static_cast<int64_t>(demuxer.title_.size());
  if (whence != SEEK_SET || offset < 0) return AVERROR(EINVAL);
  demuxer.position_ = offset;
  return offset;
}

bool Demuxer::LacksMovieBox() {
  for (uint64_t offset = 0;;) {
    const absl::string_view box = title_.Read(offset, 16);
    if (box.size() < 16) return offset > 0;
    const absl::string_view type = box.substr(4, 4);
    if (offset == 0 && type != "ftyp" && type != "styp" && type != "mdat" && type != "wide") {
      return false;
    }
    uint64_t size = AV_RB32(box.data());
    if (size == 1) size = AV_RB64(box.data() + 8);
    if (size < 8 || size > title_.size() - offset) return true;
    if (type == "moov") return false;
    offset += size;
  }
}

}  // namespace ropewalk::media
