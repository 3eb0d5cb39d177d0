#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "server/broker/playback/segment_reader.h"
#include "server/media/hls/playlists.h"
#include "server/media/hls/segmenter.h"

namespace ropewalk {

// A playlist or a media file, ready to be sent.
struct HlsFile {
  enum class Type { kPlaylist, kTransportStream, kMp4 };

  Type type = Type::kPlaylist;
  absl::Cord bytes;
  // Until this is dropped the request counts as open, and its session cannot lapse. Keep it while
  // the bytes are being sent.
  std::shared_ptr<void> open_request;
};

// One admitted HLS viewer of one version of a title. It makes the playlists and media files that
// the viewer asks for. Used on the broker's loop.
class HlsSession : public std::enable_shared_from_this<HlsSession> {
 public:
  // Admits a viewer, or fails with the refusal. The references outlive the session.
  static Task<absl::StatusOr<std::shared_ptr<HlsSession>>> Open(const Clock& clock,
                                                                ReadOpener& reads,
                                                                PlayableTitle title,
                                                                hls::SegmentOptions terms,
                                                                uint64_t token);

  // Returns the file of that name. A playlist has `query` after each URI. For `for_libav`, see
  // hls::FindMediaFile. A recording's first request waits until there is a segment. Fails with
  // UNAVAILABLE if the session has too many requests open.
  Task<absl::StatusOr<HlsFile>> Get(std::string name, std::string query, bool for_libav);

  // Whether the session was opened with these.
  bool IsFor(const std::string& title, hls::SegmentOptions terms, uint64_t token) const;
  uint64_t token() const { return token_; }
  // OK until the session's seat has ended.
  const absl::Status& status() const { return reader_->seat().status(); }

  // Counts the viewer as present now.
  void Touch() { used_at_ = clock_.Now(); }
  // Whether the viewer has asked for nothing for so long that it must have left.
  bool HasLapsed() const;

 private:
  HlsSession(const Clock& clock, PlayableTitle title, hls::SegmentOptions terms, uint64_t token,
             hls::Segmenter segmenter, std::unique_ptr<SegmentReader> reader)
      : clock_(clock),
        title_(std::move(title)),
        terms_(terms),
        token_(token),
        segmenter_(std::move(segmenter)),
        reader_(std::move(reader)),
        used_at_(clock.Now()) {}

  // Returns what HlsFile::open_request holds.
  absl::StatusOr<std::shared_ptr<void>> BeginRequest();
  // Brings the segmenter up to date with the index, and waits a while for a first segment.
  Task<> UpdateSegments();
  // Returns nothing if `name` is not a playlist's.
  std::optional<absl::Cord> PlaylistNamed(const std::string& name, const std::string& query);
  Task<absl::StatusOr<absl::Cord>> MakeMediaFile(std::string name, bool for_libav);

  const Clock& clock_;
  const PlayableTitle title_;
  const hls::SegmentOptions terms_;
  const uint64_t token_;
  hls::Segmenter segmenter_;
  hls::Playlist segment_list_{/*key_frames=*/false};
  hls::Playlist key_frame_list_{/*key_frames=*/true};
  const std::unique_ptr<SegmentReader> reader_;
  absl::Time used_at_;
  int open_requests_ = 0;
};

}  // namespace ropewalk
