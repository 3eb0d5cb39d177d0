#pragma once
// The playlists of RFC 8216. Each URI is a file name and then `query`. Pure.

#include <string>

#include "absl/strings/cord.h"
#include "server/media/hls/segmenter.h"

namespace ropewalk::hls {

inline constexpr char kMasterPlaylist[] = "index.m3u8";
inline constexpr char kMediaPlaylist[] = "media.m3u8";
inline constexpr char kKeyFramePlaylist[] = "keys.m3u8";
inline constexpr char kMediaHeader[] = "media.mp4";
inline constexpr char kKeyFrameHeader[] = "keys.mp4";
inline constexpr char kHeaderExtension[] = ".mp4";
// A number and the extension follow; a header's, where the picture's size changes.
inline constexpr char kSegmentStem[] = "media-";
inline constexpr char kKeyFrameStem[] = "key-";
const char* SegmentExtension(v1::Format format);

std::string MasterPlaylist(const Segmenter& segmenter, const std::string& query);

// The playlist of the segments, or of the key frames. A recording's is asked for again and again,
// so its entries are kept.
class Playlist {
 public:
  explicit Playlist(bool key_frames) : key_frames_(key_frames) {}
  absl::Cord Text(const Segmenter& segmenter, bool is_recording, const std::string& query);

 private:
  const bool key_frames_;
  std::string query_;
  absl::Cord entries_;
  size_t listed_ = 0;
  absl::Duration longest_key_frame_;
};

// What comes before the first fragment of an MP4 stream.
absl::string_view HeaderOf(absl::string_view mp4);

}  // namespace ropewalk::hls
