#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>

#include "server/media/codec/libav.h"
#include "server/media/packaging/packager.h"

namespace ropewalk::media {

inline constexpr size_t kMaxChunkBytes = size_t{1} << 20;

// Stands in for the file that a muxer writes, and turns the writes into chunks of at most
// kMaxChunkBytes, each with its offset.
class Output {
 public:
  // Writes at the current position, and advances it.
  void Write(absl::string_view bytes);
  // Does the same without a copy. Nothing may be held.
  void WriteCord(absl::Cord bytes);
  // Moves the position. A move ends the chunk that is being written.
  void Seek(uint64_t offset);
  // Ends the chunk that is being written, unless it is empty.
  void EndChunk();

  // From now on, keeps back what is written past the present end, so that it can be amended
  // through `held()`. Release or TakeHeld must follow.
  void Hold();
  std::string& held() { return held_; }
  // Makes chunks of the held bytes, and stops holding.
  void Release();
  // Takes the held bytes back as if they had never been written, and stops holding.
  std::string TakeHeld();

  // Removes and returns the oldest chunk that has ended. Only its data and offset are set.
  std::optional<PackagedChunk> PopChunk();

  bool has_chunk() const { return !chunks_.empty(); }
  // Returns the size of the whole output so far, including held bytes and popped chunks.
  uint64_t size() const { return size_; }

 private:
  std::deque<PackagedChunk> chunks_;
  absl::Cord open_;       // The chunk that is being written.
  uint64_t open_at_ = 0;  // Its offset.
  uint64_t size_ = 0;
  std::string held_;
  std::optional<uint64_t> held_at_;  // While holding, the offset of `held_`.
};

// Returns a context through which libavformat writes to `output`, which must outlive it.
Owned<AVIOContext> NewLibavIo(Output& output, bool seekable);

}  // namespace ropewalk::media
