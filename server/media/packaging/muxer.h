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
#include "server/media/packaging/stand_ins.h"

namespace ropewalk::media {

// Writes the packets of a selection to an Output, through a libavformat muxer. Where a title hides
// frames and the container is MP4, it keeps them hidden. One thread uses it at a time.
class Muxer {
 public:
  // Fails if the container cannot hold the selection's tracks together. Their index must outlive
  // the muxer. With an `excerpt`, `selection` is that of the whole stream.
  static absl::StatusOr<std::unique_ptr<Muxer>> Open(const Container& container,
                                                     const Selection& selection,
                                                     const Excerpt* excerpt = nullptr);

  // Muxes the packet of `step`, whose data is in `bytes`, and leaves `bytes` blank. Steps must come
  // in the order of a PacketWalk over the selection.
  absl::Status Write(const PacketWalk::Step& step, AVPacket& bytes);
  // Whether the packet of `step` should go through WriteShared, and not through Write.
  bool Shares(const PacketWalk::Step& step) const;
  // Muxes the packet of `step`, whose data is `frame`, without a copy. `scratch` is and stays
  // blank.
  absl::Status WriteShared(const PacketWalk::Step& step, absl::Cord frame, AVPacket& scratch);
  // Ends a stream's fragment, so that what has been written can be played. Does nothing for a file,
  // or while an MP4's header needs more packets.
  absl::Status Flush();
  // Writes whatever ends the container. Nothing may be written afterwards.
  absl::Status Finish();

  Output& output() { return output_; }
  // Returns what is added to the title's times to get those of the output.
  int64_t shift_microseconds() const { return shift_microseconds_; }
  // After Flush, whether the output has every packet written, but for the last of `withheld()`.
  bool is_flushed() const { return container_.is_stream() && !HeaderMustWait(); }
  // Returns the track whose last packet libavformat keeps back even through a flush, or null.
  const Track* withheld() const { return withheld_; }

 private:
  // The state of one track of the output. Decoding times are INT64_MIN until there is one.
  struct Stream {
    TrackRun run;
    AVCodecID codec = AV_CODEC_ID_NONE;
    int64_t shift = 0;                 // Added to the track's times, in its time base.
    bool described_by_packet = false;  // The header needs the parameter sets of its first packet.
    int64_t last_dts = INT64_MIN;
    int64_t last_shown_dts = INT64_MIN;         // That of the last packet that is not hidden.
    std::optional<absl::Duration> shown_until;  // Set if its edit list must be made to end there.
  };

  explicit Muxer(Container container) : container_(std::move(container)) {}
  absl::Status Start(const Selection& selection, const Excerpt* excerpt);
  void AddStream(const TrackRun& run, int64_t shift_microseconds);
  void DisguiseSilentTracks(const Excerpt& excerpt);
  void ChooseSharedRun();
  void SetTimes(const PacketWalk::Step& step, AVPacket& packet);
  absl::Status WritePacket(const PacketWalk::Step& step, AVPacket& bytes);
  // Writes a hidden frame as a fragment of its own, timed so that libavformat does not show it.
  absl::Status WriteHiddenFragment(const PacketWalk::Step& step, AVPacket& bytes);
  // Writes a sample that makes libavformat hide the frames with which the track begins.
  absl::Status WriteMaskSample(const PacketWalk::Step& step);
  bool HeaderMustWait() const;
  absl::Status EndFragment();
  // Runs `write`, which produces the moov box of an MP4, and sets the ends of its edit lists.
  absl::Status WriteMovieBox(const std::function<int()>& write);
  // Turns what a libavformat function returned into a status fit for the user.
  absl::Status ToStatus(int result) const;

  const Container container_;
  Output output_;
  Owned<AVIOContext> io_;
  Owned<AVFormatContext> context_;
  std::vector<Stream> streams_;  // One for each run of the selection.

  // These are fixed by Start.
  int64_t shift_microseconds_ = 0;
  bool is_excerpt_ = false;
  bool drops_header_ = false;  // The player already has the header.
  bool open_ended_ = false;
  bool has_edit_lists_ = false;
  bool hides_in_fragments_ = false;  // Hidden frames of an MP4 stream get special fragments.

  size_t shared_run_ = 0;
  std::optional<StandIns> stand_ins_;  // Set if the frames of `shared_run_` need no copy.

  uint64_t packet_bytes_ = 0;  // The size of all the packets written.
  const Track* withheld_ = nullptr;
  bool header_written_ = false;         // The moov box of an MP4 stream has been written.
  size_t packets_hidden_at_start_ = 0;  // How many of those are not yet written.
  // A mask sample hides only the next fragment, so that must not end before a frame is shown.
  bool after_mask_sample_ = false;
};

}  // namespace ropewalk::media
