#pragma once

// Demultiplexing a title and listing its packets. Only inside the sandbox.

#include <deque>
#include <map>

#include "absl/status/statusor.h"
#include "server/sandbox/indexer/demuxer.h"
#include "server/sandbox/indexer/track_builder.h"

namespace ropewalk::media {

absl::StatusOr<StoredIndex> ScanTitle(TitleReader& title);

// Hears a LiveIndexRequest and a transport stream from the parent, and tells it IndexUpdates.
absl::Status ScanFeed();

// What the two have in common.
class Scan {
 public:
  // The programs of a transport stream have unrelated clocks. Other containers have one.
  struct ProgramClock {
    int64_t shift = 0;
    std::optional<int64_t> origin;
  };
  struct Lane {
    TrackBuilder track;
    ProgramClock* clock;
  };

  explicit Scan(TitleReader& title) : title_(title), demuxer_(title) {}

  absl::Status Open();
  // Gives the next packet to its track. False at the end.
  bool ReadPacket();
  // Without tracks.
  StoredIndex Header();
  std::string ProgramTables();

  AVFormatContext& input() const { return demuxer_.context(); }
  std::deque<Lane>& lanes() { return lanes_; }

 private:
  void MeetNewStreams();

  TitleReader& title_;
  Demuxer demuxer_;
  const Owned<AVPacket> packet_{av_packet_alloc()};
  std::deque<Lane> lanes_;
  std::map<int, ProgramClock> clocks_;
};

}  // namespace ropewalk::media
