#include "server/media/packaging/mux_packet.h"

#include <algorithm>

#include "common/check.h"
#include "server/media/codec/stream_description.h"

namespace ropewalk::media {
namespace {

uint8_t* NewSideData(AVPacket& packet, AVPacketSideDataType type, size_t size) {
  uint8_t* data = av_packet_new_side_data(&packet, type, size);
  ROPEWALK_CHECK(data != nullptr);
  return data;
}

}  // namespace

void StripAdtsHeader(AVPacket& packet) {
  if (packet.size <= 9 || (AV_RB16(packet.data) & 0xfff6) != 0xfff0) return;
  const int header_bytes = (packet.data[1] & 1) != 0 ? 7 : 9;
  packet.data += header_bytes;
  packet.size -= header_bytes;
}

void AddSideData(const Container& container, const Track& track, size_t number, AVPacket& packet) {
  const PacketExtra* extra = track.ExtraOf(number);
  uint32_t skip_end = extra != nullptr ? extra->skip_end() : 0;
  // Matroska has no edit list, but can drop all the samples of a packet as padding.
  if (track.packets[number].hidden && track.is_audio() &&
      container.family == Container::Family::kMatroska) {
    skip_end = av_rescale_q(track.packets[number].duration, RationalOf(track.stored.time_base()),
                            {1, track.stored.codec().sample_rate()});
  }
  if (skip_end > 0 && track.is_audio()) {
    AV_WL32(NewSideData(packet, AV_PKT_DATA_SKIP_SAMPLES, 10) + 4, skip_end);
  }
  if (extra != nullptr && !extra->new_extradata().empty()) {
    const std::string& extradata = extra->new_extradata();
    std::ranges::copy(extradata, NewSideData(packet, AV_PKT_DATA_NEW_EXTRADATA, extradata.size()));
  }
}

std::string EndOfSequenceSample(AVCodecID codec, const std::string& extradata) {
  const bool hevc = codec == AV_CODEC_ID_HEVC;
  const size_t length_size_at = hevc ? 21 : 4;
  if ((!hevc && codec != AV_CODEC_ID_H264) || extradata.size() <= length_size_at ||
      extradata[0] != 1)
    return "";
  // The last byte of the unit's length, and then the unit.
  const std::string end_of_sequence = hevc ? "\x02\x48\x01" : "\x01\x0a";
  return std::string(extradata[length_size_at] & 3, '\0') + end_of_sequence;
}

}  // namespace ropewalk::media
