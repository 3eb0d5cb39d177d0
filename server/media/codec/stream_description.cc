#include "server/media/codec/stream_description.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "absl/strings/ascii.h"
#include "common/check.h"

namespace ropewalk::media {
namespace {

constexpr int kMatrixEntries = 9;

StoredTrack::Kind KindOf(AVMediaType type) {
  if (type == AVMEDIA_TYPE_VIDEO) return StoredTrack::VIDEO;
  if (type == AVMEDIA_TYPE_AUDIO) return StoredTrack::AUDIO;
  return type == AVMEDIA_TYPE_SUBTITLE ? StoredTrack::SUBTITLE : StoredTrack::DATA;
}

void StoreFraction(AVRational value, internal::v1::Fraction* fraction) {
  const bool known = value.num > 0 && value.den > 0;
  fraction->set_numerator(known ? value.num : 0);
  fraction->set_denominator(known ? value.den : 1);
}

// Returns the tag's value if it is short and printable, and otherwise an empty string.
std::string PlainTag(const AVDictionary* tags, const char* key) {
  const AVDictionaryEntry* entry = av_dict_get(tags, key, nullptr, 0);
  const std::string text = entry != nullptr ? entry->value : "";
  return text.size() <= 32 && std::ranges::all_of(text, absl::ascii_isprint) ? text : "";
}

void DescribePicture(AVFormatContext& input, AVStream& stream, StoredCodec& codec) {
  const AVCodecParameters& from = *stream.codecpar;
  if (const char* name = av_get_pix_fmt_name(static_cast<AVPixelFormat>(from.format))) {
    codec.set_format(name);
  }
  StoreFraction(av_guess_sample_aspect_ratio(&input, &stream, nullptr),
                codec.mutable_sample_aspect_ratio());
  StoreFraction(av_guess_frame_rate(&input, &stream, nullptr), codec.mutable_frame_rate());
  codec.set_field_order(from.field_order);
  codec.set_color_range(from.color_range);
  codec.set_color_primaries(from.color_primaries);
  codec.set_color_transfer(from.color_trc);
  codec.set_color_space(from.color_space);
  codec.set_chroma_location(from.chroma_location);
  codec.set_reorder_depth(from.video_delay);
  size_t size = 0;
  const uint8_t* matrix = av_stream_get_side_data(&stream, AV_PKT_DATA_DISPLAYMATRIX, &size);
  if (size == kMatrixEntries * sizeof(int32_t)) {
    codec.mutable_display_matrix()->Resize(kMatrixEntries, 0);
    std::memcpy(codec.mutable_display_matrix()->mutable_data(), matrix, size);
  }
}

void DescribeSound(const AVCodecParameters& from, StoredCodec& codec) {
  if (const char* name = av_get_sample_fmt_name(static_cast<AVSampleFormat>(from.format))) {
    codec.set_format(name);
  }
  codec.set_sample_rate(from.sample_rate);
  codec.set_channels(from.ch_layout.nb_channels);
  if (from.ch_layout.order == AV_CHANNEL_ORDER_NATIVE) {
    codec.set_channel_mask(from.ch_layout.u.mask);
  }
  codec.set_block_align(from.block_align);
  codec.set_frame_size(from.frame_size);
  codec.set_initial_padding(from.initial_padding);
  codec.set_seek_preroll(from.seek_preroll);
}

void ConfigurePicture(const StoredCodec& codec, AVStream& stream) {
  AVCodecParameters& to = *stream.codecpar;
  to.format = av_get_pix_fmt(codec.format().c_str());
  to.sample_aspect_ratio = stream.sample_aspect_ratio = RationalOf(codec.sample_aspect_ratio());
  stream.avg_frame_rate = RationalOf(codec.frame_rate());
  to.field_order = static_cast<AVFieldOrder>(codec.field_order());
  to.color_range = static_cast<AVColorRange>(codec.color_range());
  to.color_primaries = static_cast<AVColorPrimaries>(codec.color_primaries());
  to.color_trc = static_cast<AVColorTransferCharacteristic>(codec.color_transfer());
  to.color_space = static_cast<AVColorSpace>(codec.color_space());
  to.chroma_location = static_cast<AVChromaLocation>(codec.chroma_location());
  to.video_delay = codec.reorder_depth();
  if (!codec.display_matrix().empty()) {
    const size_t size = kMatrixEntries * sizeof(int32_t);
    uint8_t* matrix = av_stream_new_side_data(&stream, AV_PKT_DATA_DISPLAYMATRIX, size);
    ROPEWALK_CHECK(matrix != nullptr);
    std::memcpy(matrix, codec.display_matrix().data(), size);
  }
}

void ConfigureSound(const StoredCodec& codec, AVCodecParameters& to) {
  to.format = av_get_sample_fmt(codec.format().c_str());
  to.sample_rate = codec.sample_rate();
  if (std::popcount(codec.channel_mask()) == codec.channels()) {
    av_channel_layout_from_mask(&to.ch_layout, codec.channel_mask());
  } else {
    av_channel_layout_default(&to.ch_layout, codec.channels());
  }
  to.block_align = codec.block_align();
  to.frame_size = codec.frame_size();
  to.initial_padding = codec.initial_padding();
  to.seek_preroll = codec.seek_preroll();
}

bool Within(int64_t value, int64_t low, int64_t high) { return value >= low && value <= high; }

bool IsPlausiblePicture(const StoredCodec& codec) {
  const auto is_valid = [](const internal::v1::Fraction& fraction) {
    return fraction.numerator() >= 0 && fraction.denominator() > 0;
  };
  return codec.width() > 0 && codec.height() > 0 && is_valid(codec.sample_aspect_ratio()) &&
         is_valid(codec.frame_rate()) && Within(codec.field_order(), 0, AV_FIELD_BT) &&
         Within(codec.color_range(), 0, AVCOL_RANGE_NB - 1) &&
         Within(codec.color_primaries(), 0, AVCOL_PRI_NB - 1) &&
         Within(codec.color_transfer(), 0, AVCOL_TRC_NB - 1) &&
         Within(codec.color_space(), 0, AVCOL_SPC_NB - 1) &&
         Within(codec.chroma_location(), 0, AVCHROMA_LOC_NB - 1) &&
         Within(codec.reorder_depth(), 0, 16) &&
         (codec.display_matrix().empty() || codec.display_matrix_size() == kMatrixEntries);
}

bool IsPlausibleSound(const StoredCodec& codec) {
  constexpr int64_t kMany = 1 << 22;
  return Within(codec.sample_rate(), 1, kMany) && Within(codec.channels(), 1, 64) &&
         Within(codec.block_align(), 0, kMany) && Within(codec.frame_size(), 0, kMany) &&
         Within(codec.initial_padding(), 0, kMany) && Within(codec.seek_preroll(), 0, kMany);
}

}  // namespace

AVCodecID CodecIdOf(const StoredTrack& track) {
  const AVCodecDescriptor* known = avcodec_descriptor_get_by_name(track.codec().name().c_str());
  return known != nullptr ? known->id : AV_CODEC_ID_NONE;
}

StoredTrack DescribeStream(AVFormatContext& input, AVStream& stream) {
  const AVCodecParameters& from = *stream.codecpar;
  StoredTrack track;
  track.set_kind(KindOf(from.codec_type));
  StoreFraction(stream.time_base, track.mutable_time_base());
  track.set_language(PlainTag(stream.metadata, "language"));
  track.set_timecode(PlainTag(stream.metadata, "timecode"));
  if (track.timecode().empty() && track.kind() == StoredTrack::VIDEO)
    track.set_timecode(PlainTag(input.metadata, "timecode"));
  track.set_disposition(stream.disposition);

  StoredCodec& codec = *track.mutable_codec();
  codec.set_name(from.codec_id == AV_CODEC_ID_NONE ? "unknown" : avcodec_get_name(from.codec_id));
  if (track.kind() == StoredTrack::DATA) return track;
  codec.set_tag(from.codec_tag);
  if (from.extradata_size > 0) codec.set_extradata(from.extradata, from.extradata_size);
  codec.set_bit_rate(from.bit_rate);
  codec.set_bits_per_coded_sample(from.bits_per_coded_sample);
  codec.set_bits_per_raw_sample(from.bits_per_raw_sample);
  codec.set_profile(from.profile);
  codec.set_level(from.level);
  codec.set_width(from.width);
  codec.set_height(from.height);
  if (track.kind() == StoredTrack::VIDEO) DescribePicture(input, stream, codec);
  if (track.kind() == StoredTrack::AUDIO) DescribeSound(from, codec);
  return track;
}

absl::Status CheckCodec(const StoredTrack& track) {
  const StoredCodec& codec = track.codec();
  const AVCodecID id = CodecIdOf(track);
  if (id == AV_CODEC_ID_NONE || track.kind() == StoredTrack::DATA ||
      KindOf(avcodec_get_type(id)) != track.kind()) {
    return absl::DataLossError("its codec is unknown");
  }
  const bool plausible = track.time_base().numerator() > 0 && track.time_base().denominator() > 0 &&
                         codec.extradata().size() <= size_t{1} << 20 &&
                         Within(codec.bit_rate(), 0, 1LL << 40) &&
                         Within(codec.bits_per_coded_sample(), 0, 1024) &&
                         Within(codec.bits_per_raw_sample(), 0, 1024) &&
                         Within(codec.width(), 0, 65535) && Within(codec.height(), 0, 65535) &&
                         (track.kind() != StoredTrack::VIDEO || IsPlausiblePicture(codec)) &&
                         (track.kind() != StoredTrack::AUDIO || IsPlausibleSound(codec));
  return plausible ? absl::OkStatus() : absl::DataLossError("it cannot be decoded");
}

void ConfigureStream(const StoredTrack& track, AVStream& stream) {
  const StoredCodec& codec = track.codec();
  AVCodecParameters& to = *stream.codecpar;
  to.codec_id = CodecIdOf(track);
  to.codec_type = avcodec_get_type(to.codec_id);
  to.codec_tag = codec.tag();
  if (const std::string& extradata = codec.extradata(); !extradata.empty()) {
    to.extradata =
        static_cast<uint8_t*>(av_mallocz(extradata.size() + AV_INPUT_BUFFER_PADDING_SIZE));
    ROPEWALK_CHECK(to.extradata != nullptr);
    std::ranges::copy(extradata, to.extradata);
    to.extradata_size = static_cast<int>(extradata.size());
  }
  to.bit_rate = codec.bit_rate();
  to.bits_per_coded_sample = codec.bits_per_coded_sample();
  to.bits_per_raw_sample = codec.bits_per_raw_sample();
  to.profile = codec.profile();
  to.level = codec.level();
  to.width = codec.width();
  to.height = codec.height();
  if (track.kind() == StoredTrack::VIDEO) ConfigurePicture(codec, stream);
  if (track.kind() == StoredTrack::AUDIO) ConfigureSound(codec, to);

  stream.time_base = RationalOf(track.time_base());
  stream.disposition = static_cast<int>(track.disposition()) &
                       ~(AV_DISPOSITION_ATTACHED_PIC | AV_DISPOSITION_TIMED_THUMBNAILS);
  if (!track.language().empty()) {
    av_dict_set(&stream.metadata, "language", track.language().c_str(), 0);
  }
}

}  // namespace ropewalk::media
