#include "server/sandbox/indexer/picture_parser.h"

#include <algorithm>
#include <cstring>

#include "common/check.h"

namespace ropewalk::media {
namespace {

constexpr AVCodecID kParsedCodecs[] = {
    AV_CODEC_ID_H264,  AV_CODEC_ID_HEVC, AV_CODEC_ID_MPEG1VIDEO, AV_CODEC_ID_MPEG2VIDEO,
    AV_CODEC_ID_MPEG4, AV_CODEC_ID_VP8,  AV_CODEC_ID_VP9};

}  // namespace

// A parser reads the extradata only once, so new extradata needs a new parser.
void PictureParser::Open(const AVCodecParameters& codec, const AVPacket& packet) {
  size_t size = 0;
  const uint8_t* extradata = av_packet_get_side_data(&packet, AV_PKT_DATA_NEW_EXTRADATA, &size);
  if ((parser_ != nullptr && size == 0) || std::ranges::count(kParsedCodecs, codec.codec_id) == 0)
    return;
  parser_.reset(av_parser_init(codec.codec_id));
  if (parser_ == nullptr) return;
  parser_->flags |= PARSER_FLAG_COMPLETE_FRAMES;
  context_.reset(avcodec_alloc_context3(nullptr));
  ROPEWALK_CHECK(context_ != nullptr && avcodec_parameters_to_context(context_.get(), &codec) >= 0);
  if (size == 0) return;
  av_free(context_->extradata);
  context_->extradata = static_cast<uint8_t*>(av_mallocz(size + AV_INPUT_BUFFER_PADDING_SIZE));
  ROPEWALK_CHECK(context_->extradata != nullptr);
  std::memcpy(context_->extradata, extradata, size);
  context_->extradata_size = static_cast<int>(size);
}

ParsedPicture PictureParser::Parse(const AVCodecParameters& codec, const AVPacket& packet) {
  Open(codec, packet);
  const bool marked = (packet.flags & AV_PKT_FLAG_KEY) != 0;
  marked_ += marked ? 1 : 0;
  bool key = marked;
  bool may_begin = packets_++ == 0;
  bool predicted = false;
  ParsedPicture picture;
  if (parser_ != nullptr) {
    uint8_t* whole = nullptr;
    int size = 0;
    av_parser_parse2(parser_.get(), context_.get(), &whole, &size, packet.data, packet.size,
                     AV_NOPTS_VALUE, AV_NOPTS_VALUE, -1);
    may_begin = parser_->pict_type == AV_PICTURE_TYPE_I;
    // A parser that has no notion of key frames leaves -1.
    const bool is_entry = parser_->key_frame == 1 || (parser_->key_frame < 0 && may_begin);
    predicted = parser_->pict_type == AV_PICTURE_TYPE_P || parser_->pict_type == AV_PICTURE_TYPE_B;
    // Some writers mark every frame, and some none but the first.
    key = marked ? is_entry || !predicted : marked_ <= 1 && is_entry && may_begin;
    groups_ += is_entry ? 1 : 0;
    if (codec.codec_id == AV_CODEC_ID_H264 || codec.codec_id == AV_CODEC_ID_HEVC)
      picture.order_count = (groups_ << 32) + parser_->output_picture_number;
    if (parser_->width > 0 && parser_->height > 0)
      picture.size = {static_cast<uint32_t>(parser_->width),
                      static_cast<uint32_t>(parser_->height)};
  }
  if (may_begin) picture.entry = ParsedPicture::Entry::kGuess;
  if (key) picture.entry = predicted ? ParsedPicture::Entry::kRefresh : ParsedPicture::Entry::kKey;
  return picture;
}

}  // namespace ropewalk::media
