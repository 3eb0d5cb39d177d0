#include "server/sandbox/indexer/track_builder.h"

#include <algorithm>

#include "server/media/codec/stream_description.h"

namespace ropewalk::media {
namespace {

constexpr AVRational kNanosecond = {1, 1'000'000'000};

// Keeps later arithmetic on a stranger's times from overflowing.
int64_t BoundedTime(int64_t time) {
  constexpr int64_t kBound = int64_t{1} << 61;
  return time > -kBound && time < kBound ? time : kNoTime;
}

// AAC in ADTS describes itself in each packet; other containers want that in their header.
std::string ConfigFromAdts(const AVPacket& packet) {
  if (packet.size < 7 || (AV_RB16(packet.data) & 0xfff6) != 0xfff0) return "";
  const unsigned object = (packet.data[2] >> 6) + 1;
  const unsigned rate = packet.data[2] >> 2 & 0xf;
  const unsigned channels = AV_RB16(packet.data + 2) >> 6 & 0x7;
  const unsigned config = object << 11 | rate << 7 | channels << 3;
  return {static_cast<char>(config >> 8), static_cast<char>(config)};
}

int64_t UsualDuration(const StoredTrack& track) {
  const StoredCodec& codec = track.codec();
  AVRational seconds = {codec.frame_size(), codec.sample_rate()};
  if (track.kind() == StoredTrack::VIDEO) seconds = av_inv_q(RationalOf(codec.frame_rate()));
  if (seconds.den <= 0) return 0;
  return std::clamp<int64_t>(av_rescale_q(1, seconds, RationalOf(track.time_base())), 0, INT32_MAX);
}

}  // namespace

TrackBuilder::TrackBuilder(TitleReader& title, AVStream& stream, StoredTrack::Framing framing)
    : stream_(stream),
      framing_(framing),
      stream_id_(framing == StoredTrack::AVI ? stream.index : stream.id),
      locator_(title, framing, stream_id_),
      is_feed_(title.is_feed()) {}

void TrackBuilder::Add(const AVPacket& from, int64_t* program_shift) {
  const AVMediaType type = stream_.codecpar->codec_type;
  const bool steady = type == AVMEDIA_TYPE_VIDEO || type == AVMEDIA_TYPE_AUDIO;
  if (from.size <= 0 || (!steady && type != AVMEDIA_TYPE_SUBTITLE)) return;
  bool key = (from.flags & AV_PKT_FLAG_KEY) != 0;
  ParsedPicture picture;
  if (type == AVMEDIA_TYPE_VIDEO) {
    picture = parser_.Parse(*stream_.codecpar, from);
    key = CountsAsKey(picture.entry);
    if (awaits_key_ && !key && !first_time_) return;
  }

  std::optional<Packet> packet = locator_.Locate(
      {reinterpret_cast<const char*>(from.data), static_cast<size_t>(from.size)}, from.pos);
  if (!packet) {
    ++lost_packets_;
    return;
  }
  packet->dts = BoundedTime(from.dts);
  packet->pts = BoundedTime(from.pts);
  packet->duration = static_cast<uint32_t>(std::clamp<int64_t>(from.duration, 0, INT32_MAX));
  packet->key = key;
  packet->hidden = (from.flags & AV_PKT_FLAG_DISCARD) != 0;
  if (program_shift != nullptr) {
    const std::optional<ClockBreak> found = clock_.Correct(*packet, steady, *program_shift);
    // A feed that comes back need not do so at a key frame.
    if (found && is_feed_) {
      breaks_.push_back(*found);
      // A short hole may be no more than a picture that stood still.
      awaits_key_ |= found->closed;
    }
  }
  if (type == AVMEDIA_TYPE_VIDEO && awaits_key_ && !key) return;
  // A refresh counts as a key frame only where there is nothing before it to go on from.
  if (picture.entry == ParsedPicture::Entry::kRefresh && !awaits_key_ && first_time_) {
    packet->key = key = false;
    packet->begins_refresh = true;
  }
  awaits_key_ = false;
  if (!first_time_ && packet->pts != kNoTime)
    first_time_ = av_rescale_q(packet->pts, stream_.time_base, kNanosecond);
  if (stream_.codecpar->codec_id == AV_CODEC_ID_AAC) {
    const std::string config = ConfigFromAdts(from);
    if (adts_config_.empty()) adts_config_ = config;
    changes_format_ |= !config.empty() && config != adts_config_;
  }
  AddExtras(from, key ? picture.size : PictureSize());
  packets_.push_back(*packet);
  if (picture.order_count && !is_feed_) order_counts_.push_back(*picture.order_count);
}

bool TrackBuilder::CountsAsKey(ParsedPicture::Entry entry) {
  // A stream that was cut in the middle of a group has its first key frame by then.
  constexpr size_t kLongestWait = 300;
  const bool sure = entry == ParsedPicture::Entry::kKey || entry == ParsedPicture::Entry::kRefresh;
  if (has_key_) return sure;
  const bool overdue = ++pictures_before_key_ > kLongestWait;
  // A feed's packets cannot be withdrawn once the parent has them, so it waits before guessing.
  if (!sure) return entry == ParsedPicture::Entry::kGuess && (overdue || !is_feed_);
  has_key_ = true;
  if (!overdue) {
    packets_.clear();
    order_counts_.clear();
    extras_.Clear();
    lost_packets_ = 0;
    clock_ = {};
    first_time_.reset();
    first_size_ = size_ = {};
  }
  return true;
}

void TrackBuilder::AddExtras(const AVPacket& from, PictureSize picture) {
  PacketExtra extra;
  if (first_size_ == PictureSize()) first_size_ = size_ = picture;
  if (picture != PictureSize() && std::exchange(size_, picture) != picture) {
    picture.WriteTo(extra);
    resized_ = true;
  }
  size_t size = 0;
  const uint8_t* data = av_packet_get_side_data(&from, AV_PKT_DATA_SKIP_SAMPLES, &size);
  if (size >= 8) {
    extra.set_skip_start(AV_RL32(data));
    extra.set_skip_end(AV_RL32(data + 4));
  }
  data = av_packet_get_side_data(&from, AV_PKT_DATA_NEW_EXTRADATA, &size);
  if (size > 0) extra.set_new_extradata(data, size);
  if (extra.ByteSizeLong() == 0) return;
  extra.set_packet(static_cast<uint32_t>(packets_.size()));
  extras_.Add(std::move(extra));
}

const char* TrackBuilder::Fault() const {
  if (track_.kind() == StoredTrack::DATA) return "it holds data, not picture, sound or subtitles";
  if ((stream_.disposition & AV_DISPOSITION_ATTACHED_PIC) != 0) return "it is a cover picture";
  if (lost_packets_ > packets_.size()) return "its packets are compressed or encrypted";
  if (packets_.empty())
    return pictures_before_key_ > 0 && !first_time_ ? "it has no key frame" : "it is empty";
  if (!CheckCodec(track_).ok()) return "it cannot be decoded";
  if (CodecIdOf(track_) == AV_CODEC_ID_AAC && track_.codec().extradata().empty()) {
    return "it cannot be decoded";
  }
  return nullptr;
}

std::optional<int64_t> TrackBuilder::Finish(AVFormatContext& input) {
  track_ = DescribeStream(input, stream_);
  if (track_.codec().extradata().empty()) track_.mutable_codec()->set_extradata(adts_config_);
  track_.set_changes_format(changes_format_);
  // The demuxer reports whichever size it saw last, but the description is of the first pictures.
  if (resized_) first_size_.WriteTo(*track_.mutable_codec());
  // Nothing that is shown depends on hidden packets at the end.
  while (!packets_.empty() && packets_.back().hidden) packets_.pop_back();
  if (const char* fault = Fault()) {
    track_.set_fault(fault);
    return std::nullopt;
  }
  if (order_counts_.size() < packets_.size()) order_counts_.clear();
  RepairTimestamps(packets_, track_, UsualDuration(track_), std::exchange(order_counts_, {}));
  if (track_.kind() == StoredTrack::SUBTITLE) return std::nullopt;

  int64_t first = packets_.back().pts;
  for (const Packet& packet : packets_) {
    if (!packet.hidden) first = std::min(first, packet.pts);
  }
  if (track_.kind() == StoredTrack::AUDIO && !extras_.empty() && extras_[0].packet() == 0) {
    const int64_t priming =
        av_rescale_q(extras_[0].skip_start(), {1, track_.codec().sample_rate()}, stream_.time_base);
    first = std::max(first, packets_.front().pts + priming);
  }
  return av_rescale_q(first, stream_.time_base, kNanosecond);
}

StoredTrack TrackBuilder::DrainNewPackets(AVFormatContext& input, int64_t origin, int64_t end) {
  const int64_t first = av_rescale_q(origin, kNanosecond, stream_.time_base);
  const int64_t last = av_rescale_q(end, kNanosecond, stream_.time_base);
  auto extra = extras_.begin();
  size_t kept = 0;
  for (size_t number = 0; number < packets_.size(); ++number) {
    const Packet& packet = packets_[number];
    if (extra != extras_.end() && extra->packet() == number) extra++->set_packet(kept);
    reached_end_ |= packet.pts != kNoTime && packet.pts >= last;
    if (!reached_end_ && (packet.pts == kNoTime || packet.pts >= first)) packets_[kept++] = packet;
  }
  packets_.resize(kept);
  // Only changes of size are kept: samples to skip would move the track's origin.
  extras_.erase(std::remove_if(extras_.begin(), extras_.end(),
                               [](const PacketExtra& one) { return one.width() == 0; }),
                extras_.end());
  Finish(input);
  StoredTrack track = Build(origin);
  packets_.clear();
  extras_.Clear();
  lost_packets_ = 0;
  return track;
}

StoredTrack TrackBuilder::Build(int64_t origin) {
  if (!track_.fault().empty()) return std::move(track_);
  const int64_t shift = av_rescale_q(origin, kNanosecond, stream_.time_base);
  const int64_t max_ticks = MaxTicks(track_);
  for (Packet& packet : packets_) {
    if (__builtin_sub_overflow(packet.dts, shift, &packet.dts) ||
        __builtin_sub_overflow(packet.pts, shift, &packet.pts) || packet.dts < -max_ticks ||
        packet.pts > max_ticks) {
      track_.set_fault("its times are out of range");
      return std::move(track_);
    }
    packet.duration = static_cast<uint32_t>(std::min<int64_t>(packet.duration, max_ticks));
  }
  track_.set_framing(framing_);
  track_.set_stream_id(stream_id_);
  track_.set_packet_count(static_cast<uint32_t>(packets_.size()));
  track_.set_packets(EncodePackets(packets_));
  track_.set_literals(locator_.literals());
  track_.set_lost_packets(lost_packets_);
  for (PacketExtra& extra : extras_) {
    const bool repeats =
        !track_.extras().empty() && track_.extras().rbegin()->packet() == extra.packet();
    if (repeats) track_.mutable_extras()->RemoveLast();
    if (extra.packet() < packets_.size()) *track_.add_extras() = std::move(extra);
  }
  return std::move(track_);
}

}  // namespace ropewalk::media
