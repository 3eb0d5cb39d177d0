// Collects the packets of one stream, and makes a stored track of them.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "server/media/codec/libav.h"
#include "server/media/index/timestamps.h"
#include "server/sandbox/indexer/locator.h"
#include "server/sandbox/indexer/picture_parser.h"

namespace ropewalk::media {

// For a stored title, call Add for each packet, then Finish, then Build. For a feed, call Add for
// each packet and DrainNewPackets now and then. Times are in nanoseconds on the container's clock.
class TrackBuilder {
 public:
  // `title` and `stream` must outlive the builder.
  TrackBuilder(TitleReader& title, AVStream& stream, StoredTrack::Framing framing);

  // Locates the stream's next packet in the title, and lists it. `program_shift` is as for
  // ClockCorrector, or null for a container whose clock cannot jump.
  void Add(const AVPacket& from, int64_t* program_shift);

  // Settles the description and the times. Returns when the track is first seen or heard, or
  // nothing for subtitles and for a track that cannot be played.
  std::optional<int64_t> Finish(AVFormatContext& input);

  // Returns the stored track, in which `origin` has become time zero.
  StoredTrack Build(int64_t origin);

  // Returns when the first packet is shown, or nothing if no packet with a time has been listed.
  std::optional<int64_t> first_time() const { return first_time_; }
  // Returns a stored track of the packets added since the last call that are shown from `origin`,
  // which becomes time zero, until `end`.
  StoredTrack DrainNewPackets(AVFormatContext& input, int64_t origin, int64_t end);
  // Whether DrainNewPackets has met a packet at or after its `end`.
  bool reached_end() const { return reached_end_; }
  // Returns the jumps of a feed's clock since the last call.
  std::vector<ClockBreak> DrainClockBreaks() { return std::exchange(breaks_, {}); }

 private:
  // Whether the picture is to count as a key frame. The first sure one, if it comes soon enough,
  // discards what was listed before it.
  bool CountsAsKey(ParsedPicture::Entry entry);
  void AddExtras(const AVPacket& from, PictureSize picture);
  // Returns why the track cannot be played, or null if it can.
  const char* Fault() const;

  AVStream& stream_;
  const StoredTrack::Framing framing_;
  const uint32_t stream_id_;
  Locator locator_;
  ClockCorrector clock_;
  PictureParser parser_;
  std::vector<int64_t> order_counts_;  // One for each packet, or none.
  size_t pictures_before_key_ = 0;
  bool has_key_ = false;
  PictureSize first_size_;
  PictureSize size_;
  bool resized_ = false;
  std::vector<Packet> packets_;
  google::protobuf::RepeatedPtrField<PacketExtra> extras_;
  std::string adts_config_;
  bool changes_format_ = false;
  uint32_t lost_packets_ = 0;
  StoredTrack track_;

  const bool is_feed_;
  bool awaits_key_ = true;  // Pictures are dropped until the next key frame.
  std::optional<int64_t> first_time_;
  bool reached_end_ = false;
  std::vector<ClockBreak> breaks_;
};

}  // namespace ropewalk::media
