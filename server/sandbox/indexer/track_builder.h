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

// Call Add for each packet, then Finish, then Build; or for a feed, TakeNew now and then.
class TrackBuilder {
 public:
  TrackBuilder(TitleReader& title, AVStream& stream, StoredTrack::Framing framing);

  // `program_shift` is as for ClockSplicer, or null for a container whose clock cannot jump.
  void Add(const AVPacket& from, int64_t* program_shift);

  // Settles the description and the times. Returns when a picture or sound track is first seen or
  // heard, in nanoseconds on the container's clock.
  std::optional<int64_t> Finish(AVFormatContext& input);

  // `origin`, on that same clock, becomes time zero.
  StoredTrack Build(int64_t origin);

  // When its first packet is shown, on that clock.
  std::optional<int64_t> first_time() const { return first_time_; }
  // The packets since the last call that are shown between `origin` and `end`.
  StoredTrack TakeNew(AVFormatContext& input, int64_t origin, int64_t end);
  bool reached_end() const { return reached_end_; }
  std::vector<ClockBreak> TakeBreaks() { return std::exchange(breaks_, {}); }

 private:
  // Whether the picture is to count as a key frame.
  bool IsEntry(ParsedPicture::Entry entry);
  void AddExtras(const AVPacket& from, PictureSize picture);
  const char* Fault() const;

  AVStream& stream_;
  const StoredTrack::Framing framing_;
  const uint32_t stream_id_;
  Locator locator_;
  ClockSplicer splicer_;
  PictureParser parser_;
  std::vector<int64_t> counts_;  // One for each packet, or none.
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
  bool awaits_key_ = true;
  std::optional<int64_t> first_time_;
  bool reached_end_ = false;
  std::vector<ClockBreak> breaks_;
};

}  // namespace ropewalk::media
