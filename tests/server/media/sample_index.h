// Makes small titles in memory for tests, without ffmpeg or files. The packagers, trick play and
// the HLS segmenter accept them, but no decoder would.
//
// The picture is H.264 at 320x240 and 25 frames a second, in ticks of 1/90000 s. The sound is
// stereo AAC in packets of 1024 samples, in ticks of 1/48000 s. The picture track comes first.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "server/media/index/media_index.h"

namespace ropewalk {

inline constexpr int64_t kSampleFrameTicks = 3600;
inline constexpr int64_t kSampleSoundTicks = 1024;

struct SampleSpec {
  absl::Duration length = absl::Seconds(20);  // A whole number of 40 ms frames.
  int frames_per_key = 25;
  bool with_sound = true;
  bool with_picture = true;
  // How many B-frames stand between two reference frames. With any, decoding begins at -40 ms.
  int b_frames = 0;
  // Whether the B-frames shown just before a key frame are decoded after it.
  bool open_groups = false;
  // Whether every key frame but the first is replaced by the start of a gradual refresh.
  bool refreshed = false;
  // The size of every packet of each track. Sizes under 48 and 16 bytes are raised to those.
  uint32_t picture_bytes = 100;
  uint32_t sound_bytes = 20;
};

struct SampleTitle {
  std::string bytes;  // The packets in order of decoding time, with nothing between them.
  std::shared_ptr<const MediaIndex> index;
  std::string stored_index;  // What `index` was parsed from.
};

SampleTitle MakeSampleTitle(const SampleSpec& spec = {});

// Returns the title with `index` in place of its own. The index must pass MediaIndex::Parse.
SampleTitle WithIndex(SampleTitle title, const media::StoredIndex& index);

// Adds to `growing`, which came from MediaIndex::Begin, the packets of `title` that are decoded
// before `time`. Afterwards `growing.title_bytes()` is the number of bytes that they fill.
void GrowTo(MediaIndex& growing, const SampleTitle& title, absl::Duration time);

// Return the numbers of the sample frames, or sound packets, that `bytes` holds, in the order
// found. Frames are numbered from 0 in order of showing. In MPEG-TS output a number is missed if
// it straddles two TS packets, which happens to sound but not to frames of the default size.
std::vector<int> SampleFramesIn(absl::string_view bytes);
std::vector<int> SampleSoundIn(absl::string_view bytes);

}  // namespace ropewalk
