#include "server/sandbox/recoder/patch_encoder.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "server/media/codec/stream_description.h"

namespace ropewalk::media {
namespace {

struct Recipe {
  const char* codec;
  const char* encoder;
  // The options aim to be quick, and close to the original by eye. A patch is a few frames, so its
  // size hardly matters.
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

absl::Status EncoderStatus(int result) {
  return result >= 0 ? absl::OkStatus()
                     : absl::FailedPreconditionError("its picture cannot be encoded (" +
                                                     LibavMessage(result) + ")");
}

}  // namespace

bool PatchEncoder::Supports(const StoredTrack& track) { return RecipeFor(track) != nullptr; }

absl::Status PatchEncoder::Add(AVFrame& picture) {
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

absl::Status PatchEncoder::Finish() {
  return encoder_ == nullptr ? absl::OkStatus() : Encode(nullptr);
}

absl::Status PatchEncoder::Open(const AVFrame& like) {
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
  to.thread_count = threads_;
  to.gop_size = 600;
  // A decoder that must change how far it reorders may drop a frame.
  const bool nal_units = codec->id == AV_CODEC_ID_H264 || codec->id == AV_CODEC_ID_HEVC;
  to.max_b_frames = nal_units && source.reorder_depth() > 0 ? 3 : 0;
  const bool interlaced = like.interlaced_frame != 0 || source.field_order() > AV_FIELD_PROGRESSIVE;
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
  return EncoderStatus(result);
}

absl::Status PatchEncoder::Encode(const AVFrame* picture) {
  RETURN_IF_ERROR(EncoderStatus(avcodec_send_frame(encoder_.get(), picture)));
  const Owned<AVPacket> packet(av_packet_alloc());
  while (avcodec_receive_packet(encoder_.get(), packet.get()) >= 0) {
    internal::v1::CodedFrame& frame = *out_.add_frames();
    frame.set_data(packet->data, packet->size);
    frame.set_pts(times_.at(packet->pts));
    frame.set_key((packet->flags & AV_PKT_FLAG_KEY) != 0);
  }
  return absl::OkStatus();
}

}  // namespace ropewalk::media
