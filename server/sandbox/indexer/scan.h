// Demultiplexes a title or a feed and lists its packets. All of it must run only in the sandbox.
#pragma once

#include <deque>
#include <map>

#include "absl/status/statusor.h"
#include "server/sandbox/indexer/demuxer.h"
#include "server/sandbox/indexer/track_builder.h"

namespace ropewalk::media {

// Reads the whole title and returns its index, or fails with a reason fit for the title's owner.
absl::StatusOr<StoredIndex> ScanTitle(TitleReader& title);

// Receives a LiveIndexRequest and then a transport stream from the parent, and sends it
// IndexUpdates until the stream or the requested duration ends.
absl::Status ScanFeed();

// Hands each packet from a demuxer to the TrackBuilder of its stream, for ScanTitle and ScanFeed.
class Scan {
 public:
  // The programs of a transport stream have unrelated clocks. Other containers have one.
  struct ProgramClock {
    int64_t shift = 0;  // The `program_shift` of ClockCorrector.
    std::optional<int64_t>
        origin;  // The clock's reading, in nanoseconds, at the title's time zero.
  };
  struct Stream {
    TrackBuilder track;
    ProgramClock* clock;
  };

  // `title` must outlive the scan.
  explicit Scan(TitleReader& title) : title_(title), demuxer_(title) {}

  // Opens the demuxer. The other methods may be called once this has succeeded.
  absl::Status Open();
  // Gives the next packet to its track. Returns false at the end.
  bool ReadPacket();
  // Returns an index with no tracks or program tables, for the title as read so far.
  StoredIndex Header();
  // Returns the PAT and PMTs of a transport stream of 188-byte packets, or else an empty string.
  std::string ProgramTables();

  AVFormatContext& input() const { return demuxer_.context(); }
  // Returns one entry for each stream of `input()`, in its order. ReadPacket may add more.
  std::deque<Stream>& streams() { return streams_; }

 private:
  void AddNewStreams();

  TitleReader& title_;
  Demuxer demuxer_;
  const Owned<AVPacket> packet_{av_packet_alloc()};
  std::deque<Stream> streams_;
  std::map<int, ProgramClock> clocks_;  // By program id, or -1 for streams in no program.
};

}  // namespace ropewalk::media
