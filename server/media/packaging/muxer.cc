#include "server/media/packaging/muxer.h"

#include <algorithm>
#include <span>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "server/media/codec/stream_description.h"
#include "server/media/index/bitstream.h"
#include "server/media/packaging/mp4_boxes.h"
#include "server/media/packaging/mux_header.h"
#include "server/media/packaging/mux_packet.h"

namespace ropewalk::media {
namespace {

// Returns the title's time at which the last frame of the run that is not hidden ends.
absl::Duration ShownUntil(const TrackRun& run) {
  int64_t end = 0;
  for (size_t i = run.begin; i < run.end; ++i) {
    const Packet& packet = run.track->packets[i];
    if (!packet.hidden) end = std::max(end, packet.pts + packet.duration);
  }
  return run.track->Time(end);
}

bool IsHiddenAtStart(const Packet& packet) { return packet.hidden && packet.pts < 0; }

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
  AVFormatContext* context = nullptr;
  RETURN_IF_ERROR(ToStatus(avformat_alloc_output_context2(&context, MuxerNamed(container_.muxer),
                                                          container_.muxer, nullptr)));
  context_.reset(context);
  io_ = NewLibavIo(output_, /*seekable=*/!container_.is_stream());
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
  for (size_t number = 0; number < streams_.size(); ++number) {
    const TrackRun& run = streams_[number].run;
    const size_t first_packet =
        is_excerpt_ && !drops_header_
            ? std::next(excerpt->tracks.begin(), static_cast<int>(number))->second.begin
            : run.begin;
    streams_[number].described_by_packet = DescribePictureAt(*run.track, first_packet, is_excerpt_,
                                                             *context->streams[number]->codecpar);
  }
  if (drops_header_ && container_.family == Container::Family::kMp4) DisguiseSilentTracks(*excerpt);
  if (container_.stream == v1::FORMAT_MP4 && !hides_in_fragments_) ChooseSharedRun();

  AVDictionary* options = NewHeaderOptions(container_, has_edit_lists_, excerpt);
  const int result = avformat_write_header(context, &options);
  av_dict_free(&options);
  if (drops_header_) {
    avio_flush(io_.get());
    output_.EndChunk();
    while (output_.PopChunk()) {
    }
  }
  return ToStatus(result);
}

// The muxer must write a header even if it is then dropped, and for AC-3 it needs a packet to do
// so. An AC-3 track with no packet in the excerpt is therefore declared as MP2.
void Muxer::DisguiseSilentTracks(const Excerpt& excerpt) {
  for (size_t number = 0; const auto& [track, packets] : excerpt.tracks) {
    Stream& stream = streams_[number];
    AVCodecParameters& codec = *context_->streams[number++]->codecpar;
    const size_t end =
        excerpt.kind == Excerpt::Kind::kRest && !open_ended_ ? stream.run.end : packets.end;
    if (packets.begin < end ||
        (stream.codec != AV_CODEC_ID_AC3 && stream.codec != AV_CODEC_ID_EAC3))
      continue;
    stream.codec = codec.codec_id = AV_CODEC_ID_MP2;
    codec.codec_tag = 0;
  }
}

void Muxer::ChooseSharedRun() {
  const auto shared = std::ranges::find_if(streams_, [](const Stream& stream) {
    return stream.run.track->is_video() && IsStoredAsInMp4(stream.run.track->stored);
  });
  if (shared == streams_.end()) return;
  shared_run_ = shared - streams_.begin();
  stand_ins_.emplace(shared_run_ + 1);
}

void Muxer::AddStream(const TrackRun& run, int64_t shift_microseconds) {
  const StoredTrack& stored = run.track->stored;
  AVStream* added = avformat_new_stream(context_.get(), nullptr);
  ROPEWALK_CHECK(added != nullptr);
  ConfigureStream(stored, *added);
  const AVCodecParameters& codec = *added->codecpar;
  streams_.push_back({.run = run,
                      .codec = codec.codec_id,
                      .shift = av_rescale_q(shift_microseconds, {1, 1'000'000}, added->time_base)});

  Stream& stream = streams_.back();
  if (has_edit_lists_ && is_excerpt_) {
    // Under an edit list, each track's fragments count from its first packet.
    const auto first =
        std::ranges::find_if(std::span(run.track->packets).subspan(run.begin),
                             [&](const Packet& packet) { return packet.pts >= run.first_pts; });
    if (run.begin < run.end) stream.shift = -first->dts;
  } else if (has_edit_lists_ && (container_.is_stream() || HidesFrames(run))) {
    stream.shown_until = ShownUntil(run) + absl::Microseconds(shift_microseconds);
    packets_hidden_at_start_ += std::ranges::count_if(
        std::span(run.track->packets).subspan(run.begin, run.end - run.begin), IsHiddenAtStart);
  }
  // Matroska's times include the codec's delay, which this muxer declares but does not add.
  if (LIBAVFORMAT_VERSION_MAJOR < 60 && container_.family == Container::Family::kMatroska &&
      codec.codec_id == AV_CODEC_ID_OPUS) {
    stream.shift += av_rescale_q(codec.initial_padding, {1, 48'000}, added->time_base);
  }

  AdaptStream(container_, run, *context_->oformat, *added);
}

absl::Status Muxer::Write(const PacketWalk::Step& step, AVPacket& bytes) {
  Stream& stream = streams_[step.run];
  if (hides_in_fragments_) {
    if (!has_edit_lists_ && step.number == 0 && step.packet->hidden && stream.run.track->is_video())
      RETURN_IF_ERROR(WriteMaskSample(step));
    if (has_edit_lists_ && IsHiddenAtStart(*step.packet)) {
      if (!is_excerpt_) --packets_hidden_at_start_;
    } else if (step.packet->hidden && stream.run.track->is_video() &&
               stream.last_shown_dts != INT64_MIN) {
      return WriteHiddenFragment(step, bytes);
    }
  }
  RETURN_IF_ERROR(WritePacket(step, bytes));
  if (!step.packet->hidden) stream.last_shown_dts = stream.last_dts;
  if (!step.packet->hidden && stream.run.track->is_video()) after_mask_sample_ = false;
  return absl::OkStatus();
}

// A header states the bit rate of the packets before it, so those must have their real sizes.
bool Muxer::Shares(const PacketWalk::Step& step) const {
  return stand_ins_ && step.run == shared_run_ && (drops_header_ || header_written_) &&
         step.packet->literal_bytes + step.packet->size > 0;
}

absl::Status Muxer::WriteShared(const PacketWalk::Step& step, absl::Cord frame, AVPacket& scratch) {
  stand_ins_.value().Add(std::move(frame), scratch);
  return Write(step, scratch);
}

absl::Status Muxer::WriteHiddenFragment(const PacketWalk::Step& step, AVPacket& bytes) {
  RETURN_IF_ERROR(EndFragment());
  output_.Hold();
  RETURN_IF_ERROR(WritePacket(step, bytes));
  RETURN_IF_ERROR(EndFragment());
  ShiftDecodingEarlier(streams_[step.run].last_dts - streams_[step.run].last_shown_dts,
                       output_.held());
  output_.Release();
  return absl::OkStatus();
}

// libavformat hides the samples of a fragment that are decoded no later than the last sample of the
// fragment before. So a mask sample, which has no picture, goes first and claims the time of
// the last hidden frame.
absl::Status Muxer::WriteMaskSample(const PacketWalk::Step& step) {
  const Stream& stream = streams_[step.run];
  const Track& track = *stream.run.track;
  const std::string sample = EndOfSequenceSample(stream.codec, track.stored.codec().extradata());
  if (sample.empty()) return absl::OkStatus();

  const Owned<AVPacket> mask(av_packet_alloc());
  ROPEWALK_CHECK(av_new_packet(mask.get(), static_cast<int>(sample.size())) == 0);
  std::ranges::copy(sample, mask->data);
  const auto convert = [&](int64_t ticks) {
    return av_rescale_q(ticks + stream.shift, RationalOf(track.stored.time_base()),
                        context_->streams[step.run]->time_base);
  };
  mask->stream_index = static_cast<int>(step.run);
  mask->dts = convert(step.packet->dts) - 1;
  mask->pts = convert(std::ranges::find(track.packets, false,
                                        [](const Packet& packet) { return packet.hidden; })[-1]
                          .dts);
  mask->duration = 1;
  const int64_t later = mask->pts - mask->dts;
  if (packet_bytes_ > 0) RETURN_IF_ERROR(EndFragment());
  RETURN_IF_ERROR(ToStatus(av_write_frame(context_.get(), mask.get())));
  if (!std::exchange(header_written_, true))
    RETURN_IF_ERROR(WriteMovieBox([&] { return av_write_frame(context_.get(), nullptr); }));
  output_.Hold();
  RETURN_IF_ERROR(EndFragment());
  after_mask_sample_ = true;
  ShiftDecodingEarlier(-later, output_.held());
  output_.Release();
  return absl::OkStatus();
}

absl::Status Muxer::WritePacket(const PacketWalk::Step& step, AVPacket& bytes) {
  bytes.stream_index = static_cast<int>(step.run);
  bytes.flags = step.packet->is_entry() ? AV_PKT_FLAG_KEY : 0;
  SetTimes(step, bytes);
  AddSideData(container_, *streams_[step.run].run.track, step.number, bytes);
  if (streams_[step.run].codec == AV_CODEC_ID_AAC && container_.family != Container::Family::kTs) {
    StripAdtsHeader(bytes);
  }
  packet_bytes_ += bytes.size;
  // Matroska's muxer keeps sound back until it has seen the next packet, even through a flush.
  const Track* const track = streams_[step.run].run.track;
  withheld_ =
      container_.family == Container::Family::kMatroska && track->is_audio() && bytes.size > 0
          ? track
          : nullptr;
  // Packets come in order already, but some of the rarer muxers regroup them.
  const int result = container_.family == Container::Family::kOther
                         ? av_interleaved_write_frame(context_.get(), &bytes)
                         : av_write_frame(context_.get(), &bytes);
  av_packet_unref(&bytes);
  return ToStatus(result);
}

void Muxer::SetTimes(const PacketWalk::Step& step, AVPacket& packet) {
  Stream& stream = streams_[step.run];
  const Track& track = *stream.run.track;
  const AVRational from = RationalOf(track.stored.time_base());
  const AVRational to = context_->streams[step.run]->time_base;
  const auto convert = [&](int64_t ticks) { return av_rescale_q(ticks + stream.shift, from, to); };
  const int64_t least_step = container_.family == Container::Family::kMatroska ? 0 : 1;
  packet.dts = std::max(convert(step.packet->dts), stream.last_dts + least_step);
  packet.pts = std::max(convert(step.packet->pts), packet.dts);
  packet.duration = av_rescale_q(step.packet->duration, from, to);
  stream.last_dts = packet.dts;

  // A fragment begins where the durations of the last one end.
  if (container_.stream == v1::FORMAT_MP4 && (track.is_video() || track.is_audio())) {
    size_t next = step.number + 1;
    const size_t end = open_ended_ ? track.packets.size() : stream.run.end;
    while (next < end && track.packets[next].pts < stream.run.first_pts) ++next;
    if (next < end) {
      packet.duration = std::max<int64_t>(convert(track.packets[next].dts) - packet.dts, 1);
    }
  }
}

absl::Status Muxer::Flush() {
  return container_.is_stream() && !HeaderMustWait() && !after_mask_sample_ ? EndFragment()
                                                                            : absl::OkStatus();
}

// The header of an AC-3 track is made from its first packet, and so is an edit list.
bool Muxer::HeaderMustWait() const {
  constexpr uint64_t kMaxWaitBytes = uint64_t{32} << 20;
  const auto awaited = [&](const Stream& stream) {
    if (has_edit_lists_ && !is_excerpt_ &&
        (stream.run.track->is_video() || stream.run.track->is_audio())) {
      return stream.last_shown_dts == INT64_MIN;
    }
    return (stream.described_by_packet || stream.codec == AV_CODEC_ID_AC3 ||
            stream.codec == AV_CODEC_ID_EAC3) &&
           stream.last_dts == INT64_MIN;
  };
  return container_.stream == v1::FORMAT_MP4 && !header_written_ && packet_bytes_ < kMaxWaitBytes &&
         (packets_hidden_at_start_ > 0 || std::ranges::any_of(streams_, awaited));
}

absl::Status Muxer::EndFragment() {
  const auto flush = [&] { return av_write_frame(context_.get(), nullptr); };
  if (container_.stream == v1::FORMAT_MP4 && !std::exchange(header_written_, true)) {
    RETURN_IF_ERROR(WriteMovieBox(flush));
  }
  const bool has_stand_ins = stand_ins_ && !stand_ins_->empty();
  if (has_stand_ins) output_.Hold();
  RETURN_IF_ERROR(ToStatus(flush()));
  avio_flush(io_.get());
  if (has_stand_ins) {
    ASSIGN_OR_RETURN(absl::Cord fragment, stand_ins_->PutFramesInto(output_.TakeHeld()));
    output_.WriteCord(std::move(fragment));
  }
  output_.EndChunk();
  return absl::OkStatus();
}

absl::Status Muxer::WriteMovieBox(const std::function<int()>& write) {
  avio_flush(io_.get());
  output_.Hold();
  RETURN_IF_ERROR(ToStatus(write()));
  avio_flush(io_.get());
  std::vector<std::optional<absl::Duration>> ends(streams_.size());
  std::ranges::transform(streams_, ends.begin(), &Stream::shown_until);
  SetEditListEnds(ends, output_.held());
  if (drops_header_) {
    output_.TakeHeld();
  } else {
    output_.Release();
  }
  return absl::OkStatus();
}

absl::Status Muxer::Finish() {
  const auto write_trailer = [&] { return av_write_trailer(context_.get()); };
  if (container_.is_stream()) RETURN_IF_ERROR(EndFragment());
  if (has_edit_lists_ && !container_.is_stream()) return WriteMovieBox(write_trailer);
  RETURN_IF_ERROR(ToStatus(write_trailer()));
  avio_flush(io_.get());
  output_.EndChunk();
  return absl::OkStatus();
}

absl::Status Muxer::ToStatus(int result) const {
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
