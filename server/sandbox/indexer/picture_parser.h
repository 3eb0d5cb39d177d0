// Learns what a picture's own bytes say of it, through libavcodec's parsers. Containers mark key
// frames wrongly or not at all, and do not say when the size changes.
#pragma once

#include <memory>
#include <optional>

#include "server/media/codec/libav.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

struct ParsedPicture {
  // Whether decoding can begin at the picture.
  enum class Entry {
    kNo,
    kGuess,    // It may do, in a stream that has had no key frame so far.
    kRefresh,  // See Packet::begins_refresh.
    kKey,
  };
  Entry entry = Entry::kNo;
  PictureSize size;                    // Zero if it is not known.
  std::optional<int64_t> order_count;  // For H.264 and HEVC, it rises in the order of showing.
};

// It parses a stranger's bytes, so it must be used only in the sandbox.
class PictureParser {
 public:
  // Parses the next packet of one stream. For a codec that has no parser here, it goes by the
  // container's marks.
  ParsedPicture Parse(const AVCodecParameters& codec, const AVPacket& packet);

 private:
  void Open(const AVCodecParameters& codec, const AVPacket& packet);

  std::unique_ptr<AVCodecParserContext, void (*)(AVCodecParserContext*)> parser_{nullptr,
                                                                                 av_parser_close};
  Owned<AVCodecContext> context_;
  size_t packets_ = 0;
  size_t marked_ = 0;   // How many packets the container has marked as key frames.
  int64_t groups_ = 0;  // How many the parser has found to be key frames.
};

}  // namespace ropewalk::media
