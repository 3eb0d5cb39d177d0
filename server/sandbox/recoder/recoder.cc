#include "server/sandbox/recoder/recoder.h"

#include <sys/resource.h>

#include <atomic>
#include <deque>
#include <functional>
#include <thread>

#include "absl/hash/hash.h"
#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "ropewalk/internal/v1/media_child.pb.h"
#include "server/media/codec/h264_splicer.h"
#include "server/media/codec/stream_description.h"
#include "server/media/index/bitstream.h"
#include "server/sandbox/process/child_protocol.h"
#include "server/sandbox/process/confinement.h"
#include "server/sandbox/recoder/still.h"

extern "C" {
#include <libavutil/imgutils.h>
}

namespace ropewalk::media {
namespace {

using internal::v1::CodedFrame;
using internal::v1::RecodeRequest;
using internal::v1::RecodeResponse;

// Viewers come first.
constexpr int kRecoderNiceness = 10;

struct Recipe {
  const char* codec;
  const char* encoder;
  // Close to the original by eye, and quick. A patch is a few frames, so its size hardly matters.
  const char* options;
};
constexpr Recipe kRecipes[] = {
    {"h264", "libx264", "preset=superfast crf=16"},
    {"hevc", "libx265",
     "preset=ultrafast crf=16 "
     "x265-params=log-level=none:info=0:open-gop=0:pools=4:frame-threads=2"},
    {"mpeg2video", "mpeg2video", "qmin=2 qmax=2 strict=-1"},
    {"mpeg1video", "mpeg1video", "qmin=2 qmax=2 strict=-1"},
    {"vp8", "libvpx",
     "deadline=realtime cpu-used=4 qmin=4 qmax=8 b=100M auto-alt-ref=0 lag-in-frames=0"},
    {"vp9", "libvpx-vp9", "deadline=realtime cpu-used=6 crf=12 b=0 auto-alt-ref=0 lag-in-frames=0"},
};

const Recipe* RecipeFor(const StoredTrack& track) {
  const auto* recipe = std::ranges::find_if(
      kRecipes, [&](const Recipe& one) { return track.codec().name() == one.codec; });
  return recipe == std::end(kRecipes) ? nullptr : recipe;
}

int recoder_threads = 1;
std::atomic<int> decoder_complaints = 0;

void CountComplaint(void* /*context*/, int level, const char* /*format*/, va_list /*arguments*/) {
  if (level <= AV_LOG_ERROR) ++decoder_complaints;
}

size_t HashOf(const AVFrame& frame) {
  const auto format = static_cast<AVPixelFormat>(frame.format);
  std::string pixels(std::max(av_image_get_buffer_size(format, frame.width, frame.height, 1), 0),
                     '\0');
  av_image_copy_to_buffer(reinterpret_cast<uint8_t*>(pixels.data()),
                          static_cast<int>(pixels.size()), frame.data, frame.linesize, format,
                          frame.width, frame.height, 1);
  return absl::Hash<std::string>()(pixels);
}

// Gives `see` each picture in the order of showing. Damaged frames are the decoder's to hide.
absl::Status DecodeFrames(const StoredTrack& track, const std::vector<const CodedFrame*>& frames,
                          const std::function<absl::Status(AVFrame&)>& see,
                          bool even_unsure = false) {
  const Owned<AVFormatContext> holder(avformat_alloc_context());
  AVStream* stream = avformat_new_stream(holder.get(), nullptr);
  ConfigureStream(track, *stream);
  const AVCodec* codec = avcodec_find_decoder(stream->codecpar->codec_id);
  const Owned<AVCodecContext> decoder(avcodec_alloc_context3(codec));
  decoder->thread_count = recoder_threads;
  // A key frame that is no IDR picture is otherwise kept back until more has followed.
  if (even_unsure) decoder->flags2 |= AV_CODEC_FLAG2_SHOW_ALL;
  if (avcodec_parameters_to_context(decoder.get(), stream->codecpar) < 0 ||
      avcodec_open2(decoder.get(), codec, nullptr) < 0)
    return absl::FailedPreconditionError("its picture cannot be decoded");
  const Owned<AVPacket> packet(av_packet_alloc());
  const Owned<AVFrame> picture(av_frame_alloc());
  for (size_t next = 0; next <= frames.size(); ++next) {
    if (next < frames.size()) {
      ROPEWALK_CHECK(av_new_packet(packet.get(), static_cast<int>(frames[next]->data().size())) ==
                     0);
      std::ranges::copy(frames[next]->data(), packet->data);
      packet->pts = frames[next]->pts();
    }
    avcodec_send_packet(decoder.get(), next < frames.size() ? packet.get() : nullptr);
    av_packet_unref(packet.get());
    while (avcodec_receive_frame(decoder.get(), picture.get()) >= 0) RETURN_IF_ERROR(see(*picture));
  }
  return absl::OkStatus();
}

class PatchEncoder {
 public:
  PatchEncoder(const StoredTrack& track, RecodeResponse& out) : track_(track), out_(out) {}

  absl::Status Add(AVFrame& picture) {
    if (!times_.empty() && picture.pts <= times_.back()) return absl::OkStatus();
    if (encoder_ == nullptr || picture.width != encoder_->width ||
        picture.height != encoder_->height || picture.format != encoder_->pix_fmt) {
      RETURN_IF_ERROR(Finish());
      RETURN_IF_ERROR(Open(picture));
    }
    // Some encoders take only a steady clock, so frames go through by number.
    times_.push_back(std::exchange(picture.pts, std::ssize(times_)));
    picture.pict_type = AV_PICTURE_TYPE_NONE;
    return Encode(&picture);
  }

  absl::Status Finish() { return encoder_ == nullptr ? absl::OkStatus() : Encode(nullptr); }

 private:
  absl::Status Open(const AVFrame& like) {
    const Recipe& recipe = *RecipeFor(track_);
    const StoredCodec& source = track_.codec();
    const AVCodec* codec = avcodec_find_encoder_by_name(recipe.encoder);
    if (codec == nullptr)
      return absl::FailedPreconditionError(
          absl::StrCat("this FFmpeg lacks the encoder ", recipe.encoder));
    encoder_.reset(avcodec_alloc_context3(codec));
    AVCodecContext& to = *encoder_;
    to.width = like.width;
    to.height = like.height;
    to.pix_fmt = static_cast<AVPixelFormat>(like.format);
    to.sample_aspect_ratio = like.sample_aspect_ratio;
    to.color_range = like.color_range;
    to.color_primaries = like.color_primaries;
    to.color_trc = like.color_trc;
    to.colorspace = like.colorspace;
    to.chroma_sample_location = like.chroma_location;
    to.framerate =
        source.frame_rate().numerator() > 0 ? RationalOf(source.frame_rate()) : AVRational{25, 1};
    to.time_base = av_inv_q(to.framerate);
    to.thread_count = recoder_threads;
    to.gop_size = 600;
    // A decoder that must change how far it reorders may drop a frame.
    const bool nal_units = codec->id == AV_CODEC_ID_H264 || codec->id == AV_CODEC_ID_HEVC;
    to.max_b_frames = nal_units && source.reorder_depth() > 0 ? 3 : 0;
    const bool interlaced =
        like.interlaced_frame != 0 || source.field_order() > AV_FIELD_PROGRESSIVE;
    if (interlaced && (codec->id == AV_CODEC_ID_H264 || codec->id == AV_CODEC_ID_MPEG2VIDEO))
      to.flags |= AV_CODEC_FLAG_INTERLACED_DCT | AV_CODEC_FLAG_INTERLACED_ME;
    AVDictionary* options = nullptr;
    av_dict_parse_string(&options, recipe.options, "=", " ", 0);
    if (codec->id == AV_CODEC_ID_H264 && !interlaced) {
      const int profile = source.profile() & 0xff;
      if (profile == FF_PROFILE_H264_BASELINE) av_dict_set(&options, "profile", "baseline", 0);
      if (profile == FF_PROFILE_H264_MAIN) av_dict_set(&options, "profile", "main", 0);
    }
    const int result = avcodec_open2(&to, codec, &options);
    av_dict_free(&options);
    return Outcome(result);
  }

  absl::Status Encode(const AVFrame* picture) {
    RETURN_IF_ERROR(Outcome(avcodec_send_frame(encoder_.get(), picture)));
    const Owned<AVPacket> packet(av_packet_alloc());
    while (avcodec_receive_packet(encoder_.get(), packet.get()) >= 0) {
      CodedFrame& frame = *out_.add_frames();
      frame.set_data(packet->data, packet->size);
      frame.set_pts(times_.at(packet->pts));
      frame.set_key((packet->flags & AV_PKT_FLAG_KEY) != 0);
    }
    return absl::OkStatus();
  }

  static absl::Status Outcome(int result) {
    return result >= 0 ? absl::OkStatus()
                       : absl::FailedPreconditionError("its picture cannot be encoded (" +
                                                       LibavMessage(result) + ")");
  }

  const StoredTrack& track_;
  RecodeResponse& out_;
  Owned<AVCodecContext> encoder_;
  std::vector<int64_t> times_;
};

// Some open groups lean on what came before them in ways that no splice can mend, and only decoding
// tells which.
bool Joins(const RecodeRequest& request, const RecodeResponse& patch,
           const std::vector<size_t>& expected) {
  const int64_t joint_pts = request.frames(static_cast<int>(request.joint())).pts();
  std::vector<const CodedFrame*> frames(patch.frames().pointer_begin(),
                                        patch.frames().pointer_end());
  h264::Splicer splicer;
  std::deque<CodedFrame> spliced;
  for (int i = static_cast<int>(request.joint()); i < request.frames_size(); ++i) {
    if (request.frames(i).pts() < joint_pts) continue;
    CodedFrame& frame = spliced.emplace_back(request.frames(i));
    if (const auto rewritten = splicer.Rewrite(frame.data(), spliced.size() == 1))
      frame.set_data(*rewritten);
    frames.push_back(&frame);
  }
  if (!IsIdr(spliced.front().data())) return false;
  decoder_complaints = 0;
  int new_frames = 0;
  std::vector<size_t> seen;
  const absl::Status decoded = DecodeFrames(request.track(), frames, [&](const AVFrame& picture) {
    if (picture.pts >= joint_pts) seen.push_back(HashOf(picture));
    if (seen.empty()) ++new_frames;
    return absl::OkStatus();
  });
  return decoded.ok() && decoder_complaints == 0 && new_frames == patch.frames_size() &&
         seen == expected;
}

absl::StatusOr<RecodeResponse> Recode(const RecodeRequest& request) {
  RecodeResponse response;
  const std::vector<const CodedFrame*> frames(request.frames().pointer_begin(),
                                              request.frames().pointer_end());
  if (request.still_pixels() != 0) {
    RETURN_IF_ERROR(DecodeFrames(
        request.track(), frames,
        [&](AVFrame& picture) -> absl::Status {
          if (!response.frames().empty() || picture.pts < frames.front()->pts())
            return absl::OkStatus();
          ASSIGN_OR_RETURN(
              *response.add_frames()->mutable_data(),
              StillOf(picture, request.track().codec(), static_cast<int>(request.still_pixels())));
          return absl::OkStatus();
        },
        /*even_unsure=*/true));
    return response;
  }
  PatchEncoder encoder(request.track(), response);
  std::vector<size_t> after_joint;
  RETURN_IF_ERROR(DecodeFrames(request.track(), frames, [&](AVFrame& picture) {
    if (picture.pts > request.last_pts() && request.has_joint())
      after_joint.push_back(HashOf(picture));
    return picture.pts >= request.first_pts() && picture.pts <= request.last_pts()
               ? encoder.Add(picture)
               : absl::OkStatus();
  }));
  RETURN_IF_ERROR(encoder.Finish());
  response.set_joins(!request.has_joint() || Joins(request, response, after_joint));
  return response;
}

}  // namespace

bool CanRecode(const StoredTrack& track) { return RecipeFor(track) != nullptr; }

absl::Status RunRecoder() {
  setpriority(PRIO_PROCESS, 0, kRecoderNiceness);
  recoder_threads = static_cast<int>(std::clamp(std::thread::hardware_concurrency() + 1, 2U, 6U));
  av_log_set_callback(CountComplaint);
  RETURN_IF_ERROR(EnterSandbox(std::nullopt, /*with_threads=*/true));
  for (RecodeRequest request; HearParent(request);) {
    ASSIGN_OR_RETURN(const RecodeResponse response, Recode(request));
    TellParent(ChildMessage::kData, response.SerializeAsString());
  }
  return absl::OkStatus();
}

}  // namespace ropewalk::media
