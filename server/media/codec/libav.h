// FFmpeg's headers, and owners for its objects.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/intreadwrite.h>
#include <libavutil/pixdesc.h>
}

#include <memory>
#include <string>

namespace ropewalk::media {

struct LibavDeleter {
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(AVCodecContext* context) const { avcodec_free_context(&context); }
  void operator()(AVFormatContext* context) const { avformat_free_context(context); }
  void operator()(AVIOContext* io) const {
    av_freep(static_cast<void*>(&io->buffer));
    avio_context_free(&io);
  }
};

// Owns an FFmpeg object of one of the types that LibavDeleter frees.
template <typename T>
using Owned = std::unique_ptr<T, LibavDeleter>;

// Keeps FFmpeg's log off standard error, for the whole process.
void SilenceLibav();

// Returns FFmpeg's description of one of its error codes.
std::string LibavMessage(int error);

}  // namespace ropewalk::media
