// What a picture's own bytes say of it, through libavcodec's parsers. Containers mark key frames
// wrongly or not at all, and do not tell when the size changes. Only inside the sandbox.
#pragma once

#include <memory>
#include <optional>

#include "server/media/codec/libav.h"
#include "server/media/index/packet_table.h"

namespace ropewalk::media {

struct ParsedPicture {
  enum class Entry {
    kNo,
    kGuess,    // Decoding may begin here, for want of a key frame so far.
    kRefresh,  // See Packet::begins_refresh.
    kKey,
  };
  Entry entry = Entry::kNo;
  PictureSize size;              // Zero if it is not known.
  std::optional<int64_t> count;  // Rises in the order of showing.
};

class PictureParser {
 public:
  // The packets of one stream, in their order.
  ParsedPicture Parse(const AVCodecParameters& codec, const AVPacket& packet);

 private:
  void Open(const AVCodecParameters& codec, const AVPacket& packet);

  std::unique_ptr<AVCodecParserContext, void (*)(AVCodecParserContext*)> parser_{nullptr,
                                                                                 av_parser_close};
  Owned<AVCodecContext> context_;
  size_t packets_ = 0;
  size_t marked_ = 0;
  int64_t groups_ = 0;
  bool any_key_ = false;
};

}  // namespace ropewalk::media
