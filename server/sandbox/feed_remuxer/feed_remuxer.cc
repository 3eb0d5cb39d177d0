#include "server/sandbox/feed_remuxer/feed_remuxer.h"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "ropewalk/internal/v1/media_child.pb.h"
#include "server/media/codec/libav.h"
#include "server/media/index/sniff.h"
#include "server/media/packaging/container.h"
#include "server/sandbox/process/child_protocol.h"
#include "server/sandbox/process/confinement.h"

namespace ropewalk::media {
namespace {

constexpr int kFeedBufferBytes = 64 << 10;
// None of these opens a file, and none of the demuxers follows a playlist.
constexpr char kFeedProtocols[] = "udp,rtp,tcp,tls,srt,rtmp,rtmps,http,https";
constexpr char kFeedDemuxers[] = "mpegts,flv,live_flv,rtsp,matroska,mov,mpeg,nut,aac,mp3";
constexpr char kSilenceMicroseconds[] = "5000000";

// A child that outlived its parent would hold on to a port.
int ParentHasGone(void* /*unused*/) {
  pollfd link = {.fd = STDIN_FILENO};
  return poll(&link, 1, 0) > 0 ? 1 : 0;
}

int PassToParent(void* /*unused*/, uint8_t* bytes, int size) {
  if (!SendToParent(ChildMessage::kData,
                    {reinterpret_cast<char*>(bytes), static_cast<size_t>(size)}))
    _exit(1);
  return size;
}

absl::Status FeedFault(absl::string_view what, int error) {
  return absl::UnavailableError(absl::StrCat(what, " (", LibavMessage(error), ")"));
}

class FeedRemuxer {
 public:
  explicit FeedRemuxer(std::string url) : url_(std::move(url)) {
    av_dict_set(&options_, "protocol_whitelist", url_.empty() ? "none" : kFeedProtocols, 0);
    av_dict_set(&options_, "rtsp_flags", "prefer_tcp", 0);
    if (absl::StartsWith(url_, "udp")) {
      av_dict_set(&options_, "overrun_nonfatal", "1", 0);
      av_dict_set(&options_, "buffer_size", "4194304", 0);
    } else {
      av_dict_set(&options_, absl::StartsWith(url_, "rtsp") ? "timeout" : "rw_timeout",
                  kSilenceMicroseconds, 0);
    }
  }
  ~FeedRemuxer() {
    avformat_close_input(&input_);
    avio_closep(&source_);
    av_dict_free(&options_);
  }

  absl::Status Run() {
    if (absl::StartsWith(url_, "rtsp")) return Convert();
    if (!url_.empty()) {
      const int opened = avio_open2(&source_, url_.c_str(), AVIO_FLAG_READ, &interrupt_, &options_);
      if (opened < 0) return FeedFault("the source cannot be opened", opened);
    }
    std::vector<uint8_t> buffer(kFeedBufferBytes);
    while (head_.size() < kFeedSniffBytes) {
      const int got = ReadSource(buffer.data(), kFeedBufferBytes);
      if (got < 0) return FeedFault("the source sent nothing", got);
      head_.append(buffer.begin(), buffer.begin() + got);
    }
    if (!BeginsTransportStream(head_)) return Convert();
    for (;;) {
      const int got = ReadFeed(this, buffer.data(), kFeedBufferBytes);
      if (got < 0) return StatusAtEnd(got);
      PassToParent(nullptr, buffer.data(), got);
    }
  }

 private:
  int ReadSource(uint8_t* out, int size) {
    if (source_ == nullptr) {
      const ssize_t got = recv(STDIN_FILENO, out, size, 0);
      return got > 0 ? static_cast<int>(got) : AVERROR_EOF;
    }
    const int got = avio_read_partial(source_, out, size);
    if (got != 0) return got;
    return source_->error < 0 ? source_->error : AVERROR_EOF;
  }

  // Reads what sniffing took from the source, and then the source itself.
  static int ReadFeed(void* self, uint8_t* out, int size) {
    FeedRemuxer& remuxer = *static_cast<FeedRemuxer*>(self);
    if (remuxer.head_.empty()) return remuxer.ReadSource(out, size);
    const size_t copied = remuxer.head_.copy(reinterpret_cast<char*>(out), size);
    remuxer.head_.erase(0, copied);
    return static_cast<int>(copied);
  }

  // The end of a pushed feed, or of a whole file over HTTP, is success. Any other end is a fault.
  absl::Status StatusAtEnd(int error) const {
    const bool whole_file = source_ != nullptr && absl::StartsWith(url_, "http") &&
                            avio_size(source_) > 0 && avio_tell(source_) >= avio_size(source_);
    return error == AVERROR_EOF && (url_.empty() || whole_file)
               ? absl::OkStatus()
               : FeedFault("the source stopped", error);
  }

  absl::Status OpenInput() {
    input_ = avformat_alloc_context();
    ROPEWALK_CHECK(input_ != nullptr);
    input_->interrupt_callback = interrupt_;
    input_->format_whitelist = av_strdup(kFeedDemuxers);
    const bool by_url = head_.empty();
    if (!by_url) {
      replay_.reset(avio_alloc_context(static_cast<uint8_t*>(av_malloc(kFeedBufferBytes)),
                                       kFeedBufferBytes, 0, this, ReadFeed, nullptr, nullptr));
      input_->pb = replay_.get();
      av_dict_set(&options_, "protocol_whitelist", "none", 0);
    }
    int result = avformat_open_input(&input_, by_url ? url_.c_str() : "", nullptr, &options_);
    if (result >= 0) result = avformat_find_stream_info(input_, nullptr);
    if (result >= 0) return absl::OkStatus();
    return FeedFault(by_url ? "the source cannot be opened"
                            : "the feed is not MPEG-TS, FLV, Matroska or fragmented MP4",
                     result);
  }

  void WarnOf(size_t number, const char* why) const {
    SendToParent(ChildMessage::kWarning,
                 absl::StrCat("track ", number + 1, " (",
                              avcodec_get_name(input_->streams[number]->codecpar->codec_id),
                              ") is not recorded: ", why));
  }

  absl::Status OpenOutput() {
    AVFormatContext* output = nullptr;
    ROPEWALK_CHECK(avformat_alloc_output_context2(&output, nullptr, "mpegts", nullptr) >= 0);
    output_.reset(output);
    sink_.reset(avio_alloc_context(static_cast<uint8_t*>(av_malloc(kFeedBufferBytes)),
                                   kFeedBufferBytes, 1, nullptr, nullptr, PassToParent, nullptr));
    output->pb = sink_.get();
    output->flush_packets = 1;
    output->max_interleave_delta = 300'000;
    output->max_delay = 200'000;
    for (unsigned number = 0; number < input_->nb_streams; ++number) {
      const AVCodecParameters& codec = *input_->streams[number]->codecpar;
      tracks_.emplace_back();
      if (!TsMayCarry(codec.codec_id)) {
        WarnOf(number, "MPEG-TS cannot carry it");
        continue;
      }
      AVStream* stream = tracks_.back().stream = avformat_new_stream(output, nullptr);
      ROPEWALK_CHECK(stream != nullptr && avcodec_parameters_copy(stream->codecpar, &codec) >= 0);
      stream->codecpar->codec_tag = 0;
      av_dict_copy(&stream->metadata, input_->streams[number]->metadata, 0);
    }
    if (output->nb_streams == 0)
      return absl::InvalidArgumentError("MPEG-TS can carry none of the feed's tracks");
    const int result = avformat_write_header(output, nullptr);
    return result >= 0 ? absl::OkStatus()
                       : FeedFault("the feed cannot be made into MPEG-TS", result);
  }

  absl::Status Convert() {
    RETURN_IF_ERROR(OpenInput());
    RETURN_IF_ERROR(OpenOutput());
    const Owned<AVPacket> packet(av_packet_alloc());
    int result = 0;
    while ((result = av_read_frame(input_, packet.get())) >= 0) {
      Write(*packet);
      av_packet_unref(packet.get());
    }
    av_write_trailer(output_.get());
    return StatusAtEnd(result);
  }

  // Repairs the packet's times and muxes it. If the muxer refuses it, only that packet is lost.
  void Write(AVPacket& packet) {
    const size_t number = packet.stream_index;
    for (; tracks_.size() <= number; tracks_.emplace_back())
      WarnOf(tracks_.size(), "it began too late");
    if (tracks_[number].stream == nullptr) return;
    OutputTrack& track = tracks_[number];
    av_packet_rescale_ts(&packet, input_->streams[number]->time_base, track.stream->time_base);
    if (packet.pts == AV_NOPTS_VALUE)
      packet.pts = packet.dts != AV_NOPTS_VALUE ? packet.dts : track.next_dts.value_or(0);
    // The first frames of a stream that reorders come without a decoding time.
    const int64_t step = std::max<int64_t>(packet.duration, 1);
    if (packet.dts == AV_NOPTS_VALUE)
      packet.dts = track.next_dts.value_or(packet.pts - step * track.stream->codecpar->video_delay);
    if (track.next_dts && packet.dts + track.shift <= track.last_dts) {
      constexpr int64_t kJumpBack = 90'000;
      if (packet.dts + track.shift < track.last_dts - kJumpBack)
        track.shift = *track.next_dts - packet.dts;
      packet.dts = std::max(packet.dts, track.last_dts + 1 - track.shift);
    }
    track.last_dts = packet.dts += track.shift;
    track.next_dts = packet.dts + step;
    packet.pts = std::max(packet.pts + track.shift, packet.dts);
    packet.stream_index = track.stream->index;
    av_interleaved_write_frame(output_.get(), &packet);
  }

  struct OutputTrack {
    AVStream* stream = nullptr;
    int64_t shift = 0;
    int64_t last_dts = 0;
    std::optional<int64_t> next_dts;
  };

  const std::string url_;
  const AVIOInterruptCB interrupt_ = {ParentHasGone, nullptr};
  AVDictionary* options_ = nullptr;
  AVIOContext* source_ = nullptr;
  std::string head_;  // Read, and not yet passed on.
  Owned<AVIOContext> replay_;
  AVFormatContext* input_ = nullptr;
  Owned<AVIOContext> sink_;
  Owned<AVFormatContext> output_;
  std::vector<OutputTrack> tracks_;
};

}  // namespace

absl::Status RunFeedRemuxer() {
  internal::v1::TuneRequest request;
  if (!ReceiveFromParent(request)) return absl::OkStatus();
  RETURN_IF_ERROR(request.url().empty() ? EnterSandbox(std::nullopt) : LimitMemory());
  RETURN_IF_ERROR(FeedRemuxer(request.url()).Run());
  SendToParent(ChildMessage::kData, "");
  return absl::OkStatus();
}

}  // namespace ropewalk::media
