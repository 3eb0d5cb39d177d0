#include "server/sandbox/recoder/still.h"

#include <algorithm>
#include <cmath>

extern "C" {
#include <libavutil/display.h>
#include <libswscale/swscale.h>
}

namespace ropewalk::media {
namespace {

// The three planes of this format have the same size, so one loop rotates them all.
constexpr AVPixelFormat kStillFormat = AV_PIX_FMT_YUVJ444P;

Owned<AVFrame> NewStill(int width, int height) {
  Owned<AVFrame> frame(av_frame_alloc());
  frame->format = kStillFormat;
  frame->width = width;
  frame->height = height;
  return av_frame_get_buffer(frame.get(), 0) < 0 ? nullptr : std::move(frame);
}

// Returns the picture rotated a quarter turn anticlockwise.
Owned<AVFrame> Turned(const AVFrame& from) {
  Owned<AVFrame> to = NewStill(from.height, from.width);
  for (int plane = 0; to != nullptr && plane < 3; ++plane) {
    for (int y = 0; y < to->height; ++y) {
      for (int x = 0; x < to->width; ++x)
        to->data[plane][y * to->linesize[plane] + x] =
            from.data[plane][x * from.linesize[plane] + from.width - 1 - y];
    }
  }
  return to;
}

Owned<AVFrame> Scaled(const AVFrame& picture, int most_pixels) {
  const double width =
      picture.width *
      (picture.sample_aspect_ratio.num > 0 ? av_q2d(picture.sample_aspect_ratio) : 1);
  const double scale = std::min(1.0, most_pixels / std::max<double>(width, picture.height));
  Owned<AVFrame> still = NewStill(std::max(1, static_cast<int>(width * scale)),
                                  std::max(1, static_cast<int>(picture.height * scale)));
  if (still == nullptr) return nullptr;
  const std::unique_ptr<SwsContext, void (*)(SwsContext*)> scaler(
      sws_getContext(picture.width, picture.height, static_cast<AVPixelFormat>(picture.format),
                     still->width, still->height, kStillFormat, SWS_AREA, nullptr, nullptr,
                     nullptr),
      sws_freeContext);
  if (scaler == nullptr) return nullptr;
  sws_scale(scaler.get(), picture.data, picture.linesize, 0, picture.height, still->data,
            still->linesize);
  return still;
}

}  // namespace

absl::StatusOr<std::string> EncodeStill(const AVFrame& picture, const StoredCodec& codec,
                                        int most_pixels) {
  Owned<AVFrame> still = Scaled(picture, most_pixels);
  const double degrees =
      codec.display_matrix_size() == 9 ? av_display_rotation_get(codec.display_matrix().data()) : 0;
  for (auto turns = std::isfinite(degrees) ? (std::lround(degrees / 90) + 4) % 4 : 0;
       turns > 0 && still != nullptr; --turns)
    still = Turned(*still);
  const AVCodec* jpeg = avcodec_find_encoder(AV_CODEC_ID_MJPEG);
  absl::Status failed = absl::FailedPreconditionError("its picture cannot be made into a JPEG");
  if (still == nullptr || jpeg == nullptr) return failed;

  const Owned<AVCodecContext> encoder(avcodec_alloc_context3(jpeg));
  encoder->width = still->width;
  encoder->height = still->height;
  encoder->pix_fmt = kStillFormat;
  encoder->time_base = {1, 25};
  encoder->qmin = encoder->qmax = 4;
  const Owned<AVPacket> packet(av_packet_alloc());
  if (avcodec_open2(encoder.get(), jpeg, nullptr) < 0 ||
      avcodec_send_frame(encoder.get(), still.get()) < 0 ||
      avcodec_receive_packet(encoder.get(), packet.get()) < 0)
    return failed;
  return std::string(reinterpret_cast<char*>(packet->data), packet->size);
}

}  // namespace ropewalk::media
