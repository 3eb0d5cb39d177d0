// A libavformat muxer that writes the packets of a selection to an Output.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "server/media/codec/libav.h"
#include "server/media/packaging/container.h"
#include "server/media/packaging/excerpt.h"
#include "server/media/packaging/output.h"
#include "server/media/packaging/selection.h"

namespace ropewalk::media {

class Muxer {
 public:
  // Fails if the container cannot hold these tracks together. The index outlives the muxer. For
  // an excerpt, `selection` is that of the whole stream.
  static absl::StatusOr<std::unique_ptr<Muxer>> Open(const Container& container,
                                                     const Selection& selection,
                                                     const Excerpt* excerpt = nullptr);

  // `bytes` holds the packet of `step`, and is left blank.
  absl::Status Write(const PacketWalk::Step& step, AVPacket& bytes);
  // For a stream, makes what has been written playable.
  absl::Status Flush();
  absl::Status Finish();

  Output& output() { return output_; }
  int64_t shift_microseconds() const { return shift_microseconds_; }
  // After Flush: whether the output has all that was written, but for the last packet of
  // `withheld`.
  bool is_flushed() const { return container_.is_stream() && !HeaderMustWait(); }
  const Track* withheld() const { return withheld_; }

 private:
  struct Lane {
    TrackRun run;
    AVCodecID codec = AV_CODEC_ID_NONE;
    int64_t shift = 0;  // Added to the track's times, in its time base.
    bool described_by_packet = false;
    int64_t last_dts = INT64_MIN;
    int64_t last_shown_dts = INT64_MIN;
    std::optional<absl::Duration> shown_until;  // Set if its edit list must be made to end there.
  };

  explicit Muxer(Container container) : container_(std::move(container)) {}
  absl::Status Start(const Selection& selection, const Excerpt* excerpt);
  void AddStream(const TrackRun& run, int64_t shift_microseconds);
  void DescribeAsAt(size_t lane, size_t packet);
  void DisguiseSilentTracks(const Excerpt& excerpt);
  void SetTimes(const PacketWalk::Step& step, AVPacket& packet);
  void AddSideData(const PacketWalk::Step& step, AVPacket& packet) const;
  absl::Status WritePacket(const PacketWalk::Step& step, AVPacket& bytes);
  absl::Status WriteHiddenFragment(const PacketWalk::Step& step, AVPacket& bytes);
  absl::Status WriteBlind(const PacketWalk::Step& step);
  bool HeaderMustWait() const;
  absl::Status EndFragment();
  // Runs `write`, which gives the moov of an MP4, and sets the ends of its edit lists.
  absl::Status WriteMovieBox(const std::function<int()>& write);
  absl::Status Outcome(int result) const;

  const Container container_;
  Output output_;
  Owned<AVIOContext> io_;
  Owned<AVFormatContext> context_;
  std::vector<Lane> lanes_;
  uint64_t packet_bytes_ = 0;
  int64_t shift_microseconds_ = 0;
  const Track* withheld_ = nullptr;
  bool is_excerpt_ = false;
  bool hides_in_fragments_ = false;
  bool drops_header_ = false;
  bool open_ended_ = false;
  bool has_edit_lists_ = false;
  bool header_written_ = false;         // For an MP4 stream.
  size_t packets_hidden_at_start_ = 0;  // Those not yet written.
  // A blind sample hides only the next fragment, which must hold all that it is to hide.
  bool behind_blind_ = false;
};

}  // namespace ropewalk::media
