#include "server/media/packaging/mux_header.h"

#include <algorithm>

#include "server/media/index/bitstream.h"

namespace ropewalk::media {

int64_t ShiftMicroseconds(const Container& container, const Selection& selection,
                          bool has_edit_lists) {
  int64_t earliest = absl::ToInt64Microseconds(selection.start);
  if (has_edit_lists) return -earliest;
  for (const TrackRun& run : selection.runs) {
    const size_t end = std::min(run.end, run.begin + 32);
    for (size_t i = run.begin; i < end; ++i) {
      const Packet& packet = run.track->packets[i];
      if (packet.pts < run.first_pts) continue;
      const bool stores_dts = container.family != Container::Family::kMatroska;
      earliest = std::min(earliest, run.track->Microseconds(stores_dts ? packet.dts : packet.pts));
    }
  }
  return -earliest;
}

void AdaptStream(const Container& container, const TrackRun& run, const AVOutputFormat& format,
                 AVStream& stream) {
  const StoredTrack& stored = run.track->stored;
  AVCodecParameters& codec = *stream.codecpar;
  // A tag is kept unless this container would read it as another codec.
  const AVCodecTag* const* tags = format.codec_tag;
  unsigned usual_tag = 0;
  if (tags != nullptr && av_codec_get_id(tags, codec.codec_tag) != codec.codec_id &&
      av_codec_get_tag2(tags, codec.codec_id, &usual_tag) != 0) {
    codec.codec_tag = 0;
  }
  // Players are warned by this tag that the parameter sets change on the way.
  if (container.family == Container::Family::kMp4 && codec.codec_id == AV_CODEC_ID_H264 &&
      (stored.forms_size() > 1 || run.track->NextResize(0) != SIZE_MAX))
    codec.codec_tag = MKTAG('a', 'v', 'c', '3');
  const absl::string_view muxer = container.muxer;
  // AVI's usual tag promises start codes.
  if (muxer == "avi" && codec.codec_id == AV_CODEC_ID_H264 && codec.extradata_size > 0 &&
      codec.extradata[0] == 1)
    codec.codec_tag = MKTAG('a', 'v', 'c', '1');
  if (run.track->is_video() && stream.avg_frame_rate.num > 0 &&
      (muxer == "avi" || muxer == "mxf")) {
    stream.time_base = av_inv_q(stream.avg_frame_rate);
  }
  if (run.track->is_video() && run.begin == 0 && !stored.timecode().empty() &&
      !container.is_stream()) {
    av_dict_set(&stream.metadata, "timecode", stored.timecode().c_str(), 0);
  }
}

bool DescribePictureAt(const Track& track, size_t packet, bool is_excerpt,
                       AVCodecParameters& codec) {
  if (track.NextResize(0) > packet) return false;
  codec.width = static_cast<int>(track.SizeAt(packet).width);
  codec.height = static_cast<int>(track.SizeAt(packet).height);
  // A packet that changes the size is known to have its own parameter sets.
  const bool start_codes = codec.extradata_size > 0 && codec.extradata[0] == 0;
  const bool described_by_packet = is_excerpt && start_codes && HasInBandParameters(track.stored) &&
                                   track.NextResize(packet) == packet;
  if (described_by_packet) codec.extradata_size = 0;
  return described_by_packet;
}

AVDictionary* NewHeaderOptions(const Container& container, bool has_edit_lists,
                               const Excerpt* excerpt) {
  AVDictionary* options = nullptr;
  if (container.is_blu_ray()) av_dict_set(&options, "mpegts_m2ts_mode", "1", 0);
  av_dict_set(&options, "preload", "500000", 0);
  if (excerpt != nullptr) {
    // A resumed stream's continuity counters start afresh. Those of segments are made to follow on.
    if (excerpt->kind == Excerpt::Kind::kRest)
      av_dict_set(&options, "mpegts_flags", "initial_discontinuity", 0);
    // Fragment numbers must rise, and there are fewer fragments than twice the packets.
    size_t before = 0;
    for (const auto& [track, packets] : excerpt->tracks)
      before += std::min(packets.begin, kMaxPackets);
    av_dict_set_int(&options, "fragment_index",
                    static_cast<int64_t>(2 * std::min(before, kMaxPackets) + 1), 0);
  }
  if (container.stream == v1::FORMAT_MP4 && has_edit_lists && excerpt == nullptr) {
    // The first samples go in the moov, where FFmpeg too applies an edit list to them.
    av_dict_set(&options, "movflags", "frag_custom+default_base_moof+skip_trailer", 0);
    av_dict_set(&options, "use_editlist", "1", 0);
  } else if (container.stream == v1::FORMAT_MP4) {
    av_dict_set(&options, "movflags",
                "frag_custom+delay_moov+default_base_moof+frag_discont+skip_trailer", 0);
    av_dict_set(&options, "use_editlist", "0", 0);
  }
  return options;
}

}  // namespace ropewalk::media
