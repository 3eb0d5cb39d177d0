#include "server/media/packaging/muxer.h"

#include <algorithm>
#include <span>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "server/media/codec/stream_description.h"
#include "server/media/index/bitstream.h"
#include "server/media/packaging/mp4_boxes.h"

namespace ropewalk::media {
namespace {

int WriteToOutput(void* output, uint8_t* bytes, int size) {
  static_cast<Output*>(output)->Write({reinterpret_cast<char*>(bytes), static_cast<size_t>(size)});
  return size;
}

int64_t SeekInOutput(void* opaque, int64_t offset, int whence) {
  Output& output = *static_cast<Output*>(opaque);
  if (whence == AVSEEK_SIZE) return static_cast<int64_t>(output.size());
  if (whence != SEEK_SET || offset < 0) return AVERROR(EINVAL);
  output.Seek(offset);
  return offset;
}

// What to add to the title's times. The selection starts at zero where an edit list can hide what
// comes before it; elsewhere every track is put off alike, until no time is negative.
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

absl::Duration ShownUntil(const TrackRun& run) {
  int64_t end = 0;
  for (size_t i = run.begin; i < run.end; ++i) {
    const Packet& packet = run.track->packets[i];
    if (!packet.hidden) end = std::max(end, packet.pts + packet.duration);
  }
  return run.track->Time(end);
}

bool IsHiddenAtStart(const Packet& packet) { return packet.hidden && packet.pts < 0; }

void StripAdtsHeader(AVPacket& packet) {
  if (packet.size <= 9 || (AV_RB16(packet.data) & 0xfff6) != 0xfff0) return;
  const int header_bytes = (packet.data[1] & 1) != 0 ? 7 : 9;
  packet.data += header_bytes;
  packet.size -= header_bytes;
}

uint8_t* NewSideData(AVPacket& packet, AVPacketSideDataType type, size_t size) {
  uint8_t* data = av_packet_new_side_data(&packet, type, size);
  ROPEWALK_CHECK(data != nullptr);
  return data;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Muxer>> Muxer::Open(const Container& container,
                                                   const Selection& selection,
                                                   const Excerpt* excerpt) {
  SilenceLibav();
  std::unique_ptr<Muxer> muxer(new Muxer(container));
  RETURN_IF_ERROR(muxer->Start(selection, excerpt));
  return muxer;
}

absl::Status Muxer::Start(const Selection& selection, const Excerpt* excerpt) {
  constexpr int kBufferBytes = 64 << 10;
  AVFormatContext* context = nullptr;
  RETURN_IF_ERROR(
      Outcome(avformat_alloc_output_context2(&context, nullptr, container_.muxer, nullptr)));
  context_.reset(context);
  io_.reset(avio_alloc_context(static_cast<uint8_t*>(av_malloc(kBufferBytes)), kBufferBytes, 1,
                               &output_, nullptr, WriteToOutput,
                               container_.is_stream() ? nullptr : SeekInOutput));
  ROPEWALK_CHECK(io_ != nullptr && io_->buffer != nullptr);
  context->pb = io_.get();
  context->flush_packets = 0;
  context->flags |= AVFMT_FLAG_BITEXACT;
  context->avoid_negative_ts = AVFMT_AVOID_NEG_TS_DISABLED;
  context->strict_std_compliance = FF_COMPLIANCE_EXPERIMENTAL;  // FLAC in MP4.
  context->max_delay = 700'000;  // How far TS and PS clocks run behind decoding, as in ffmpeg(1).

  open_ended_ = selection.open_ended;
  is_excerpt_ = excerpt != nullptr;
  drops_header_ = is_excerpt_ && excerpt->kind != Excerpt::Kind::kSegmentWithHeader;
  has_edit_lists_ = container_.family == Container::Family::kMp4 &&
                    (!is_excerpt_ || excerpt->kind == Excerpt::Kind::kRest) &&
                    (!container_.is_stream() || std::ranges::any_of(selection.runs, HidesFrames));
  shift_microseconds_ = is_excerpt_ ? excerpt->shift_microseconds
                                    : ShiftMicroseconds(container_, selection, has_edit_lists_);
  hides_in_fragments_ = container_.stream == v1::FORMAT_MP4 &&
                        (has_edit_lists_ || (is_excerpt_ && excerpt->hides_for_libav));
  for (const TrackRun& run : selection.runs) AddStream(run, shift_microseconds_);
  for (size_t lane = 0; lane < lanes_.size(); ++lane)
    DescribeAsAt(lane,
                 is_excerpt_ && !drops_header_
                     ? std::next(excerpt->tracks.begin(), static_cast<int>(lane))->second.begin
                     : lanes_[lane].run.begin);
  if (drops_header_ && container_.family == Container::Family::kMp4) DisguiseSilentTracks(*excerpt);

  AVDictionary* options = nullptr;
  if (container_.is_blu_ray()) av_dict_set(&options, "mpegts_m2ts_mode", "1", 0);
  av_dict_set(&options, "preload", "500000", 0);
  if (is_excerpt_) {
    // Its counters start afresh. Those of segments are made to follow on.
    if (excerpt->kind == Excerpt::Kind::kRest)
      av_dict_set(&options, "mpegts_flags", "initial_discontinuity", 0);
    // Fragment numbers must rise, and there are fewer fragments than twice the packets.
    size_t before = 0;
    for (const auto& [track, packets] : excerpt->tracks)
      before += std::min(packets.begin, kMaxPackets);
    av_dict_set_int(&options, "fragment_index",
                    static_cast<int64_t>(2 * std::min(before, kMaxPackets) + 1), 0);
  }
  if (container_.stream == v1::FORMAT_MP4 && has_edit_lists_ && !is_excerpt_) {
    // The first samples go in the moov, where FFmpeg too applies an edit list to them.
    av_dict_set(&options, "movflags", "frag_custom+default_base_moof+skip_trailer", 0);
    av_dict_set(&options, "use_editlist", "1", 0);
  } else if (container_.stream == v1::FORMAT_MP4) {
    av_dict_set(&options, "movflags",
                "frag_custom+delay_moov+default_base_moof+frag_discont+skip_trailer", 0);
    av_dict_set(&options, "use_editlist", "0", 0);
  }
  const int result = avformat_write_header(context, &options);
  av_dict_free(&options);
  if (drops_header_) {
    avio_flush(io_.get());
    output_.Cut();
    while (output_.Take()) {
    }
  }
  return Outcome(result);
}

// After a change of size, the header is for the pictures that follow it.
void Muxer::DescribeAsAt(size_t lane, size_t packet) {
  const Track& track = *lanes_[lane].run.track;
  if (track.NextResize(0) > packet) return;
  AVCodecParameters& codec = *context_->streams[lane]->codecpar;
  codec.width = static_cast<int>(track.SizeAt(packet).width);
  codec.height = static_cast<int>(track.SizeAt(packet).height);
  // The muxer then takes the parameter sets from that packet, which is known to have them.
  const bool start_codes = codec.extradata_size > 0 && codec.extradata[0] == 0;
  if (is_excerpt_ && start_codes && DescribesItself(track.stored) &&
      track.NextResize(packet) == packet) {
    codec.extradata_size = 0;
    lanes_[lane].described_by_packet = true;
  }
}

// The header is dropped but must be written, and for AC-3 that takes a packet.
void Muxer::DisguiseSilentTracks(const Excerpt& excerpt) {
  for (size_t number = 0; const auto& [track, packets] : excerpt.tracks) {
    Lane& lane = lanes_[number];
    AVCodecParameters& codec = *context_->streams[number++]->codecpar;
    const size_t end =
        excerpt.kind == Excerpt::Kind::kRest && !open_ended_ ? lane.run.end : packets.end;
    if (packets.begin < end || (lane.codec != AV_CODEC_ID_AC3 && lane.codec != AV_CODEC_ID_EAC3))
      continue;
    lane.codec = codec.codec_id = AV_CODEC_ID_MP2;
    codec.codec_tag = 0;
  }
}

void Muxer::AddStream(const TrackRun& run, int64_t shift_microseconds) {
  const StoredTrack& stored = run.track->stored;
  AVStream* stream = avformat_new_stream(context_.get(), nullptr);
  ROPEWALK_CHECK(stream != nullptr);
  ConfigureStream(stored, *stream);
  AVCodecParameters& codec = *stream->codecpar;
  lanes_.push_back({.run = run,
                    .codec = codec.codec_id,
                    .shift = av_rescale_q(shift_microseconds, {1, 1'000'000}, stream->time_base)});

  Lane& lane = lanes_.back();
  if (has_edit_lists_ && is_excerpt_) {
    // Under an edit list, each track's fragments count from its first packet.
    const auto first =
        std::ranges::find_if(std::span(run.track->packets).subspan(run.begin),
                             [&](const Packet& packet) { return packet.pts >= run.first_pts; });
    if (run.begin < run.end) lane.shift = -first->dts;
  } else if (has_edit_lists_ && (container_.is_stream() || HidesFrames(run))) {
    lane.shown_until = ShownUntil(run) + absl::Microseconds(shift_microseconds);
    packets_hidden_at_start_ += std::ranges::count_if(
        std::span(run.track->packets).subspan(run.begin, run.end - run.begin), IsHiddenAtStart);
  }
  // Matroska's times include the codec's delay, which this muxer declares but does not add.
  if (LIBAVFORMAT_VERSION_MAJOR < 60 && container_.family == Container::Family::kMatroska &&
      codec.codec_id == AV_CODEC_ID_OPUS) {
    lane.shift += av_rescale_q(codec.initial_padding, {1, 48'000}, stream->time_base);
  }

  // A tag is kept unless this container would read it as another codec.
  const AVCodecTag* const* tags = context_->oformat->codec_tag;
  unsigned usual_tag = 0;
  if (tags != nullptr && av_codec_get_id(tags, codec.codec_tag) != codec.codec_id &&
      av_codec_get_tag2(tags, codec.codec_id, &usual_tag) != 0) {
    codec.codec_tag = 0;
  }
  // Players are warned by this tag that the parameter sets change on the way.
  if (container_.family == Container::Family::kMp4 && codec.codec_id == AV_CODEC_ID_H264 &&
      (stored.forms_size() > 1 || run.track->NextResize(0) != SIZE_MAX))
    codec.codec_tag = MKTAG('a', 'v', 'c', '3');
  const absl::string_view muxer = container_.muxer;
  // AVI's usual tag promises start codes.
  if (muxer == "avi" && codec.codec_id == AV_CODEC_ID_H264 && codec.extradata_size > 0 &&
      codec.extradata[0] == 1)
    codec.codec_tag = MKTAG('a', 'v', 'c', '1');
  if (run.track->is_video() && stream->avg_frame_rate.num > 0 &&
      (muxer == "avi" || muxer == "mxf")) {
    stream->time_base = av_inv_q(stream->avg_frame_rate);
  }
  if (run.track->is_video() && run.begin == 0 && !stored.timecode().empty() &&
      !container_.is_stream()) {
    av_dict_set(&stream->metadata, "timecode", stored.timecode().c_str(), 0);
  }
}

absl::Status Muxer::Write(const PacketWalk::Step& step, AVPacket& bytes) {
  Lane& lane = lanes_[step.run];
  if (hides_in_fragments_) {
    if (!has_edit_lists_ && step.number == 0 && step.packet->hidden && lane.run.track->is_video())
      RETURN_IF_ERROR(WriteBlind(step));
    if (has_edit_lists_ && IsHiddenAtStart(*step.packet)) {
      if (!is_excerpt_) --packets_hidden_at_start_;
    } else if (step.packet->hidden && lane.run.track->is_video() &&
               lane.last_shown_dts != INT64_MIN) {
      return WriteHiddenFragment(step, bytes);
    }
  }
  RETURN_IF_ERROR(WritePacket(step, bytes));
  if (!step.packet->hidden) lane.last_shown_dts = lane.last_dts;
  if (!step.packet->hidden && lane.run.track->is_video()) behind_blind_ = false;
  return absl::OkStatus();
}

absl::Status Muxer::WriteHiddenFragment(const PacketWalk::Step& step, AVPacket& bytes) {
  RETURN_IF_ERROR(EndFragment());
  output_.Hold();
  RETURN_IF_ERROR(WritePacket(step, bytes));
  RETURN_IF_ERROR(EndFragment());
  DecodeSooner(lanes_[step.run].last_dts - lanes_[step.run].last_shown_dts, output_.held());
  output_.Release();
  return absl::OkStatus();
}

// libavformat hides the samples of a fragment that are decoded no later than the last sample of the
// fragment before. So a sample with no picture goes first, claiming the time of the last hidden
// one.
absl::Status Muxer::WriteBlind(const PacketWalk::Step& step) {
  const Lane& lane = lanes_[step.run];
  const Track& track = *lane.run.track;
  const std::string& setup = track.stored.codec().extradata();
  const bool hevc = lane.codec == AV_CODEC_ID_HEVC;
  const size_t lengths_at = hevc ? 21 : 4;
  if ((!hevc && lane.codec != AV_CODEC_ID_H264) || setup.size() <= lengths_at || setup[0] != 1)
    return absl::OkStatus();
  const std::string end_of_sequence = hevc ? "\x02\x48\x01" : "\x01\x0a";  // With its length.
  const std::string sample = std::string(setup[lengths_at] & 3, '\0') + end_of_sequence;

  const Owned<AVPacket> blind(av_packet_alloc());
  ROPEWALK_CHECK(av_new_packet(blind.get(), static_cast<int>(sample.size())) == 0);
  std::ranges::copy(sample, blind->data);
  const auto convert = [&](int64_t ticks) {
    return av_rescale_q(ticks + lane.shift, RationalOf(track.stored.time_base()),
                        context_->streams[step.run]->time_base);
  };
  blind->stream_index = static_cast<int>(step.run);
  blind->dts = convert(step.packet->dts) - 1;
  blind->pts = convert(std::ranges::find(track.packets, false,
                                         [](const Packet& packet) { return packet.hidden; })[-1]
                           .dts);
  blind->duration = 1;
  const int64_t later = blind->pts - blind->dts;
  if (packet_bytes_ > 0) RETURN_IF_ERROR(EndFragment());
  RETURN_IF_ERROR(Outcome(av_write_frame(context_.get(), blind.get())));
  if (!std::exchange(header_written_, true))
    RETURN_IF_ERROR(WriteMovieBox([&] { return av_write_frame(context_.get(), nullptr); }));
  output_.Hold();
  RETURN_IF_ERROR(EndFragment());
  behind_blind_ = true;
  DecodeSooner(-later, output_.held());
  output_.Release();
  return absl::OkStatus();
}

absl::Status Muxer::WritePacket(const PacketWalk::Step& step, AVPacket& bytes) {
  bytes.stream_index = static_cast<int>(step.run);
  bytes.flags = step.packet->key || step.packet->begins_refresh() ? AV_PKT_FLAG_KEY : 0;
  SetTimes(step, bytes);
  AddSideData(step, bytes);
  if (lanes_[step.run].codec == AV_CODEC_ID_AAC && container_.family != Container::Family::kTs) {
    StripAdtsHeader(bytes);
  }
  packet_bytes_ += bytes.size;
  // Matroska's muxer keeps sound back until it has seen the next packet, even through a flush.
  const Track* const track = lanes_[step.run].run.track;
  withheld_ =
      container_.family == Container::Family::kMatroska && track->is_audio() && bytes.size > 0
          ? track
          : nullptr;
  // Packets come in order already, but some of the rarer muxers regroup them.
  const int result = container_.family == Container::Family::kOther
                         ? av_interleaved_write_frame(context_.get(), &bytes)
                         : av_write_frame(context_.get(), &bytes);
  av_packet_unref(&bytes);
  return Outcome(result);
}

void Muxer::SetTimes(const PacketWalk::Step& step, AVPacket& packet) {
  Lane& lane = lanes_[step.run];
  const Track& track = *lane.run.track;
  const AVRational from = RationalOf(track.stored.time_base());
  const AVRational to = context_->streams[step.run]->time_base;
  const auto convert = [&](int64_t ticks) { return av_rescale_q(ticks + lane.shift, from, to); };
  const int64_t least_step = container_.family == Container::Family::kMatroska ? 0 : 1;
  packet.dts = std::max(convert(step.packet->dts), lane.last_dts + least_step);
  packet.pts = std::max(convert(step.packet->pts), packet.dts);
  packet.duration = av_rescale_q(step.packet->duration, from, to);
  lane.last_dts = packet.dts;

  // A fragment begins where the durations of the last one end.
  if (container_.stream == v1::FORMAT_MP4 && (track.is_video() || track.is_audio())) {
    size_t next = step.number + 1;
    const size_t end = open_ended_ ? track.packets.size() : lane.run.end;
    while (next < end && track.packets[next].pts < lane.run.first_pts) ++next;
    if (next < end) {
      packet.duration = std::max<int64_t>(convert(track.packets[next].dts) - packet.dts, 1);
    }
  }
}

void Muxer::AddSideData(const PacketWalk::Step& step, AVPacket& packet) const {
  const Track& track = *lanes_[step.run].run.track;
  const PacketExtra* extra = track.ExtraOf(step.number);
  uint32_t skip_end = extra != nullptr ? extra->skip_end() : 0;
  // Matroska has no edit list, but can drop all the samples of a packet as padding.
  if (step.packet->hidden && track.is_audio() &&
      container_.family == Container::Family::kMatroska) {
    skip_end = av_rescale_q(step.packet->duration, RationalOf(track.stored.time_base()),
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

absl::Status Muxer::Flush() {
  return container_.is_stream() && !HeaderMustWait() && !behind_blind_ ? EndFragment()
                                                                       : absl::OkStatus();
}

// The header of an AC-3 track is made from its first packet, and so is an edit list.
bool Muxer::HeaderMustWait() const {
  constexpr uint64_t kMaxWaitBytes = uint64_t{32} << 20;
  const auto awaited = [&](const Lane& lane) {
    if (has_edit_lists_ && !is_excerpt_ &&
        (lane.run.track->is_video() || lane.run.track->is_audio())) {
      return lane.last_shown_dts == INT64_MIN;
    }
    return (lane.described_by_packet || lane.codec == AV_CODEC_ID_AC3 ||
            lane.codec == AV_CODEC_ID_EAC3) &&
           lane.last_dts == INT64_MIN;
  };
  return container_.stream == v1::FORMAT_MP4 && !header_written_ && packet_bytes_ < kMaxWaitBytes &&
         (packets_hidden_at_start_ > 0 || std::ranges::any_of(lanes_, awaited));
}

absl::Status Muxer::EndFragment() {
  const auto flush = [&] { return av_write_frame(context_.get(), nullptr); };
  if (container_.stream == v1::FORMAT_MP4 && !std::exchange(header_written_, true)) {
    RETURN_IF_ERROR(WriteMovieBox(flush));
  }
  RETURN_IF_ERROR(Outcome(flush()));
  avio_flush(io_.get());
  output_.Cut();
  return absl::OkStatus();
}

absl::Status Muxer::WriteMovieBox(const std::function<int()>& write) {
  avio_flush(io_.get());
  output_.Hold();
  RETURN_IF_ERROR(Outcome(write()));
  avio_flush(io_.get());
  std::vector<std::optional<absl::Duration>> ends(lanes_.size());
  std::ranges::transform(lanes_, ends.begin(), &Lane::shown_until);
  EndEditLists(ends, output_.held());
  drops_header_ ? output_.DropHeld() : output_.Release();
  return absl::OkStatus();
}

absl::Status Muxer::Finish() {
  const auto write_trailer = [&] { return av_write_trailer(context_.get()); };
  if (container_.is_stream()) RETURN_IF_ERROR(EndFragment());
  if (has_edit_lists_ && !container_.is_stream()) return WriteMovieBox(write_trailer);
  RETURN_IF_ERROR(Outcome(write_trailer()));
  avio_flush(io_.get());
  output_.Cut();
  return absl::OkStatus();
}

absl::Status Muxer::Outcome(int result) const {
  if (result >= 0) return absl::OkStatus();
  // Muxers give these for anything that they do not take, and their words would mislead.
  const bool unsuited =
      result == AVERROR(EPERM) || result == AVERROR(EINVAL) || result == AVERROR_INVALIDDATA;
  const std::string reason =
      unsuited ? "it does not take the tracks as they are coded" : LibavMessage(result);
  return absl::FailedPreconditionError(absl::StrCat(
      "this title cannot be written as ", container_.name, " (", reason, "): try another format"));
}

}  // namespace ropewalk::media
