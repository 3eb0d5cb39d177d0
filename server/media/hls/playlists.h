// Writes the playlists of RFC 8216. Each URI in them is a file name followed by `query`, which is
// empty or begins with "?".
#pragma once

#include <string>

#include "absl/strings/cord.h"
#include "server/media/hls/segmenter.h"

namespace ropewalk::hls {

// The names of the playlists, and of the MP4 headers with which the segments and key frames begin.
inline constexpr char kMasterPlaylist[] = "index.m3u8";
inline constexpr char kMediaPlaylist[] = "media.m3u8";
inline constexpr char kKeyFramePlaylist[] = "keys.m3u8";
inline constexpr char kMediaHeader[] = "media.mp4";
inline constexpr char kKeyFrameHeader[] = "keys.mp4";
inline constexpr char kHeaderExtension[] = ".mp4";
// A segment or key frame is named by its stem, its number and SegmentExtension. Where the picture's
// size changes, the new header has that stem and number with kHeaderExtension.
inline constexpr char kSegmentStem[] = "media-";
inline constexpr char kKeyFrameStem[] = "key-";
// Returns ".ts" or ".m4s".
const char* SegmentExtension(v1::Format format);

// Returns the playlist that names the other two, with their peak rates and codecs. The segmenter's
// warnings are comments in it.
std::string MasterPlaylist(const Segmenter& segmenter, const std::string& query);

// The playlist of the segments, or the I-frame playlist of the key frames. A recording's is asked
// for again and again, so the text of its entries is kept.
class Playlist {
 public:
  explicit Playlist(bool key_frames) : key_frames_(key_frames) {}
  // Returns the playlist as the segmenter now stands. Every call must be given the same segmenter.
  absl::Cord Text(const Segmenter& segmenter, bool is_recording, const std::string& query);

 private:
  const bool key_frames_;
  std::string query_;
  absl::Cord entries_;
  size_t listed_ = 0;  // How many segments, or key frames, `entries_` holds.
  absl::Duration longest_key_frame_;
};

// Returns the header of an MP4 stream: the whole boxes before its first fragment.
absl::string_view HeaderOf(absl::string_view mp4);

}  // namespace ropewalk::hls
