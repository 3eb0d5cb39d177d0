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
  // Players give up on an answer that does not begin, so one whose segment is still being read is
  // announced at `length`. Then `bytes` is empty, and `await_bytes` gives exactly that many.
  uint64_t length = 0;
  std::function<Task<absl::StatusOr<absl::Cord>>()> await_bytes;
  // Until this is dropped the request counts as open, and its session cannot lapse. Keep it while
  // the bytes are being sent.
  std::shared_ptr<void> open_request;
};

// One admitted HLS viewer of one version of a title. It makes the playlists and media files that
// the viewer asks for. Used on the broker's loop.
class HlsSession : public std::enable_shared_from_this<HlsSession> {
 public:
  // Admits a viewer who is expected to begin with the file `first_name`, or fails with the refusal.
  // `token` is the id of the viewer's token, or zero. The references outlive the session.
  static Task<absl::StatusOr<std::shared_ptr<HlsSession>>> Open(Loop& loop, ReadOpener& reads,
                                                                PlayableTitle title,
                                                                hls::SegmentOptions options,
                                                                std::string first_name,
                                                                uint64_t token);

  // Returns the file of that name. A playlist has `query` after each URI. For `for_libav`, see
  // hls::FindMediaFile. A recording's first request waits until there is a segment. Fails with
  // UNAVAILABLE if the session has too many requests open.
  Task<absl::StatusOr<HlsFile>> Get(std::string name, std::string query, bool for_libav);

  // Whether the session was opened for this title, these options and this token.
  bool IsFor(const std::string& title, hls::SegmentOptions options, uint64_t token) const;
  uint64_t token() const { return token_; }
  // OK until the session's seat has ended.
  const absl::Status& status() const { return reader_->seat().status(); }

  // Counts the viewer as present now.
  void Touch() { used_at_ = loop_.Now(); }
  // Whether the viewer has asked for nothing for so long that it must have left.
  bool HasLapsed() const;

 private:
  // A media file that a task of its own is reading.
  struct Reading {
    std::optional<absl::StatusOr<absl::Cord>> bytes;
    Signal done;
  };

  HlsSession(Loop& loop, PlayableTitle title, hls::SegmentOptions options, uint64_t token,
             hls::Segmenter segmenter)
      : loop_(loop),
        title_(std::move(title)),
        options_(options),
        token_(token),
        segmenter_(std::move(segmenter)),
        used_at_(loop.Now()) {}

  // Returns what HlsFile::open_request holds.
  absl::StatusOr<std::shared_ptr<void>> BeginRequest();
  // Brings the segmenter up to date with the index, and waits a while for a first segment.
  Task<> UpdateSegments();
  // Returns nothing if `name` is not a playlist's.
  std::optional<absl::Cord> PlaylistNamed(const std::string& name, const std::string& query);
  // Fills in the bytes of `answer`, or announces them.
  Task<absl::Status> MakeMediaFile(std::string name, bool for_libav, HlsFile& answer);
  // `open_request` keeps the session alive until the file has been read.
  Task<> ReadInto(std::shared_ptr<Reading> reading, hls::MediaFile file,
                  std::shared_ptr<void> open_request);
  static Task<absl::StatusOr<absl::Cord>> AwaitPadded(std::shared_ptr<Reading> reading,
                                                      v1::Format format, uint64_t length);

  Loop& loop_;
  const PlayableTitle title_;
  const hls::SegmentOptions options_;
  const uint64_t token_;
  hls::Segmenter segmenter_;
  hls::Playlist segment_list_{/*key_frames=*/false};
  hls::Playlist key_frame_list_{/*key_frames=*/true};
  std::unique_ptr<SegmentReader> reader_;
  absl::Time used_at_;
  int open_requests_ = 0;
};

}  // namespace ropewalk
