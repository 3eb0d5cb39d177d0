#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "server/media/codec/libav.h"

namespace ropewalk::media {

// Lets the frames of one track pass from the disk's buffers into MP4 fragments without a copy.
//
// libavformat would copy each frame several times. So it is given a stand-in of a few bytes for
// each, and the fragment that it writes is amended to hold the frames themselves. The result is
// byte for byte what it would have written. This suits only codecs whose packets it does not read.
class StandIns {
 public:
  // `track_id` is the track's number in the MP4, which counts from 1.
  explicit StandIns(uint32_t track_id) : track_id_(track_id) {}

  // Keeps `frame`, which must not be empty, and fills the blank `packet` with its stand-in. Every
  // sample that the track has in the fragment must come from here.
  void Add(absl::Cord frame, AVPacket& packet);
  bool empty() const { return frames_.empty(); }

  // Returns `fragment`, a moof box and an mdat box, with the frames in place of their stand-ins,
  // and forgets the frames. Fails with INTERNAL if the fragment is not laid out as expected.
  absl::StatusOr<absl::Cord> PutFramesInto(std::string fragment);

 private:
  const uint32_t track_id_;
  std::vector<absl::Cord> frames_;
  size_t stand_in_bytes_ = 0;  // The size of all their stand-ins.
};

}  // namespace ropewalk::media
