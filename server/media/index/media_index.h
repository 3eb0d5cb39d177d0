// A title's index in memory: where its packets lie and when they are due.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "ropewalk/v1/media.pb.h"
#include "server/media/index/packet_table.h"

namespace ropewalk {

namespace media {

// One track of a title. Packets are named by their place in `packets`, and their times are in ticks
// of the track's time base.
struct Track {
  std::string label;                // "track 2 (audio, aac)", for messages.
  StoredTrack stored;               // The track's description, without its encoded packets.
  std::vector<Packet> packets;      // In decoding order. Empty if the track cannot be played.
  std::vector<uint32_t> keys;       // For video: the key frames among `packets`, in rising time.
  std::vector<uint32_t> refreshes;  // For video: the packets that begin a refresh, in rising time.
  bool has_hidden = false;          // Whether any packet is hidden.

  bool is_video() const { return stored.kind() == StoredTrack::VIDEO; }
  bool is_audio() const { return stored.kind() == StoredTrack::AUDIO; }

  // These convert ticks to the title's time, rounding down to a microsecond.
  int64_t Microseconds(int64_t ticks) const;
  absl::Duration Time(int64_t ticks) const { return absl::Microseconds(Microseconds(ticks)); }

  // Returns what the packet carries beside its bytes, or null if nothing, as for most packets.
  const PacketExtra* ExtraOf(size_t packet) const;
  // Returns the size of the picture in that packet.
  PictureSize SizeAt(size_t packet) const;
  // Returns the first packet at or after `packet` at which the picture's size changes, or SIZE_MAX.
  size_t NextResize(size_t packet) const;
};

}  // namespace media

// A parsed index never changes, and any thread may read it. One made by Begin, for a recording or
// for trick play, grows, and must be read on the thread that grows it.
class MediaIndex {
 public:
  // Parses a serialised StoredIndex for a title of `title_bytes`. It checks everything, because the
  // bytes came from a process that read a stranger's file. Fails with DATA_LOSS for damage,
  // FAILED_PRECONDITION for an unknown version, and RESOURCE_EXHAUSTED beyond kMaxPackets.
  static absl::StatusOr<std::shared_ptr<const MediaIndex>> Parse(absl::string_view stored,
                                                                 uint64_t title_bytes);
  // Returns an empty index for Grow or Extend. Pointers to its tracks stay valid as it grows.
  static std::shared_ptr<MediaIndex> Begin();
  // Appends the packets of `more`, which is checked as by Parse. It ignores those of a track whose
  // codec, time base or framing has changed. Fails with RESOURCE_EXHAUSTED if the index is full.
  absl::Status Grow(media::StoredIndex more);
  // Appends trusted packets to track `number`, and replaces its description. A `number` just past
  // the last track adds one.
  void Extend(size_t number, media::StoredTrack description, std::vector<media::Packet> packets);
  // Returns the stored form of the packets that lie within the first `title_bytes`. The first
  // `skipped[n]` packets of track n are left out, for a receiver that already has them.
  media::StoredIndex Store(uint64_t title_bytes, std::span<const uint32_t> skipped = {}) const;

  // Returns the lead track, by which seeks and cuts are placed: the first playable picture track,
  // or else the first playable sound track. The index must have a track.
  const media::Track& lead() const;
  // Returns the summary that clients are shown.
  const v1::MediaInfo& info() const { return info_; }
  // Returns about how much memory the index takes.
  size_t memory_bytes() const;

  uint64_t title_bytes() const { return title_bytes_; }
  // Whether the title is cut short, or has damage that the indexer could not get past.
  bool ends_in_damage() const { return ends_in_damage_; }
  // Returns when the last picture or sound that is not hidden ends.
  absl::Duration duration() const { return duration_; }
  // Returns the tracks, in the order of `info().tracks()`. In a parsed index at least one picture
  // or sound track has packets.
  const std::vector<media::Track>& tracks() const { return tracks_; }
  // Returns the TS packets of the PAT and PMTs if the title is a transport stream that can be sent
  // as it is, and otherwise an empty string.
  const std::string& program_tables() const { return program_tables_; }

 private:
  MediaIndex() = default;
  absl::Status CheckAndAdd(media::StoredIndex more);
  // Fills in the label of track `number`, and its entry in `info_`.
  void Summarize(size_t number);

  v1::MediaInfo info_;
  size_t packets_ = 0;  // The number in all tracks together.
  uint64_t title_bytes_ = 0;
  bool ends_in_damage_ = false;
  absl::Duration duration_;
  std::vector<media::Track> tracks_;
  std::string program_tables_;
};

}  // namespace ropewalk
