// Cuts what a muxer writes into chunks.
#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>

#include "server/media/packaging/packager.h"

namespace ropewalk::media {

inline constexpr size_t kMaxChunkBytes = size_t{1} << 20;

class Output {
 public:
  void Write(absl::string_view bytes);
  void Seek(uint64_t offset);
  // Ends the chunk that is being written.
  void Cut();

  // Keeps back what is written past the present end, so that it can be amended before Release.
  void Hold();
  std::string& held() { return held_; }
  void Release();
  // Instead: as if it had never been written.
  void DropHeld();

  // The oldest chunk that has ended, without a time.
  std::optional<PackagedChunk> Take();

  bool has_chunk() const { return !chunks_.empty(); }
  uint64_t size() const { return size_; }

 private:
  std::deque<PackagedChunk> chunks_;
  absl::Cord open_;
  uint64_t open_at_ = 0;
  uint64_t size_ = 0;
  std::string held_;
  std::optional<uint64_t> held_at_;
};

}  // namespace ropewalk::media
