// Lets an H.264 stream be entered at the key frame of an open group, after any other stream.
//
// Only an IDR picture resets a decoder, and a broadcast can go for hours without one. So the key
// frame is made into one, and the slice headers after it, up to the stream's next IDR picture, are
// made to fit: frames are numbered from the key frame, and no longer mention those that were left
// out. No pixel is touched.
#pragma once

#include <optional>

#include "server/media/codec/h264_parameter_sets.h"

namespace ropewalk::media::h264 {

// How the source has numbered its frames since the splice. The key frame is frame 0, the reference
// frames that were left out come next, and then those that are kept.
struct Numbering {
  uint32_t frame_num = 0;               // The frame_num of the last slice, which wraps.
  uint32_t first_order = 0;             // The picture order count of the key frame.
  int64_t frame = 0;                    // The number of the current frame, which does not wrap.
  int64_t left_out = 0;                 // How many reference frames were left out.
  std::optional<uint32_t> first_field;  // The key frame's first field: 1 for the bottom one.
  bool ends = false;                    // The last picture has reset the numbering.
};

// Rewrites the packets of one track.
class Splicer {
 public:
  // Returns the packet rewritten, or nothing if it is to stay as it is. Packets must come in order
  // of decoding, with start codes. `splice` marks a key frame at which the stream is entered: it
  // must have its parameter sets, and the frames that lead its group must be left out. A slice that
  // cannot be parsed is left as it is.
  std::optional<std::string> Rewrite(absl::string_view packet, bool splice);
  // Notes that whole groups since the splice have not been given to Rewrite. Frame numbers wrap at
  // 2^16 or sooner, so it is enough to know that the splice lies far behind.
  void NoteFramesSkipped() {
    if (numbering_) numbering_->frame += 1 << 16;
  }

 private:
  class Slice;

  ParameterSets sets_;
  std::optional<Numbering> numbering_;  // Set from a splice until the source resets its numbering.
  uint32_t splices_ = 0;
};

}  // namespace ropewalk::media::h264
