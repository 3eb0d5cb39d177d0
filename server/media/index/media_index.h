// Where a title's packets lie and when they are due. Sessions share one. It changes only
// while it is a recording's or is being made, and then on the one thread that reads it.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include <optional>
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "ropewalk/v1/media.pb.h"
#include "server/media/index/packet_table.h"

namespace ropewalk {

namespace media {

struct Track {
  std::string label;                // "track 2 (audio, aac)", for messages.
  StoredTrack stored;               // Without its encoded packets.
  std::vector<Packet> packets;      // In decoding order. Empty if the track cannot be played.
  std::vector<uint32_t> keys;       // For video: the key frames among `packets`, in rising time.
  std::vector<uint32_t> refreshes;  // Likewise, the packets that begin a refresh.
  bool has_hidden = false;

  bool is_video() const { return stored.kind() == StoredTrack::VIDEO; }
  bool is_audio() const { return stored.kind() == StoredTrack::AUDIO; }

  // Rounds down to a microsecond.
  int64_t Microseconds(int64_t ticks) const;
  absl::Duration Time(int64_t ticks) const { return absl::Microseconds(Microseconds(ticks)); }

  // Null for most packets.
  const PacketExtra* ExtraOf(size_t packet) const;
  PictureSize SizeAt(size_t packet) const;
  // The first packet from there on at which the picture's size changes, or SIZE_MAX.
  size_t NextResize(size_t packet) const;
};

}  // namespace media

class MediaIndex {
 public:
  // Checks everything: the bytes came from a process that read a stranger's file.
  static absl::StatusOr<std::shared_ptr<const MediaIndex>> Parse(absl::string_view stored,
                                                                 uint64_t title_bytes);
  // An empty one, to grow. Its tracks never move.
  static std::shared_ptr<MediaIndex> Begin();
  // Adds the packets of `more`, which is checked as by Parse. RESOURCE_EXHAUSTED if it is full.
  absl::Status Grow(media::StoredIndex more);
  // Adds packets that need no checking, and replaces the track's description.
  void Extend(size_t number, media::StoredTrack description, std::vector<media::Packet> packets);
  // Its packets within `title_bytes`, but for the first few of each track that `skipped` counts.
  media::StoredIndex Store(uint64_t title_bytes, std::span<const uint32_t> skipped = {}) const;

  // The first picture track, or else the first with sound.
  const media::Track& lead() const;
  const v1::MediaInfo& info() const { return info_; }
  size_t memory_bytes() const;

  uint64_t title_bytes() const { return title_bytes_; }
  bool ends_in_damage() const { return ends_in_damage_; }
  absl::Duration duration() const { return duration_; }
  // In the order of `info().tracks()`. At least one picture or sound track has packets.
  const std::vector<media::Track>& tracks() const { return tracks_; }
  // The PAT and PMTs, if the title is a transport stream that can be sent as it is.
  const std::string& program_tables() const { return program_tables_; }

 private:
  MediaIndex() = default;
  absl::Status Take(media::StoredIndex more);
  void Summarize(size_t number);

  v1::MediaInfo info_;
  size_t packets_ = 0;
  uint64_t title_bytes_ = 0;
  bool ends_in_damage_ = false;
  absl::Duration duration_;
  std::vector<media::Track> tracks_;
  std::string program_tables_;
};

}  // namespace ropewalk
