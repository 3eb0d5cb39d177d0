#pragma once

#include <cstdint>
#include <vector>

#include "absl/status/status.h"
#include "ropewalk/internal/v1/media_child.pb.h"
#include "server/media/codec/libav.h"
#include "server/media/codec/stored_track.h"

namespace ropewalk::media {

// Encodes a patch: the few pictures at a cut that cannot be shared with their source. They get the
// source's codec and begin with a key frame. It must be used only in the sandbox.
class PatchEncoder {
 public:
  // Whether there are encoder settings for the track's codec.
  static bool Supports(const StoredTrack& track);

  // Coded frames are appended to `out`. It and `track`, which must be supported, outlive this.
  PatchEncoder(const StoredTrack& track, int threads, internal::v1::RecodeResponse& out)
      : track_(track), threads_(threads), out_(out) {}

  // Encodes the next picture, and overwrites its `pts`. A picture that is not later than the last
  // is ignored.
  absl::Status Add(AVFrame& picture);
  // Appends the frames that the encoder still holds.
  absl::Status Finish();

 private:
  // Opens an encoder for pictures of the size and format of `like`.
  absl::Status Open(const AVFrame& like);
  // A null `picture` drains the encoder.
  absl::Status Encode(const AVFrame* picture);

  const StoredTrack& track_;
  const int threads_;
  internal::v1::RecodeResponse& out_;
  Owned<AVCodecContext> encoder_;
  std::vector<int64_t> times_;  // The source's time for each picture that has been added.
};

}  // namespace ropewalk::media
