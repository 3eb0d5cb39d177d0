#pragma once

// Lets an H.264 stream be taken up at the key frame of an open group, after any other stream.
//
// Only an IDR picture may begin anew, and a broadcast can go for hours without one. So the key
// frame is made into one, and the slice headers after it, up to the stream's next, are made to fit:
// frames are numbered from it, and no longer mention those that are gone. No pixel is touched.
// Pure.

#include <optional>

#include "server/media/codec/h264_parameter_sets.h"

namespace ropewalk::media::h264 {

// The numbering of the source since the splice. Its key frame is 0, the reference frames that
// were left out come next, and then those that are kept.
struct Count {
  uint32_t frame_num = 0;  // The last that was seen.
  uint32_t first_order = 0;
  int64_t frame = 0;
  int64_t left_out = 0;
  std::optional<uint32_t> first_field;  // One for the bottom.
  bool ends = false;                    // The last picture has reset the numbering.
};

class Splicer {
 public:
  // Each packet in turn, with start codes. At a `splice` it has its parameter sets, and the frames
  // that led its group have been left out. What is not understood is left as it is.
  std::optional<std::string> Rewrite(absl::string_view packet, bool splice);
  // Whole groups since the splice have not been shown to it. Frame numbers wrap at 2^16 or sooner,
  // so all that it need know is that the splice lies far behind.
  void NoteFramesSkipped() {
    if (count_) count_->frame += 1 << 16;
  }

 private:
  class Slice;

  ParameterSets sets_;
  std::optional<Count> count_;  // Until the source begins anew by itself.
  uint32_t splices_ = 0;
};

}  // namespace ropewalk::media::h264
