#include "server/media/packaging/output.h"

#include <algorithm>

namespace ropewalk::media {

void Output::Write(absl::string_view bytes) {
  if (held_at_ && open_at_ >= *held_at_) {
    held_.resize(std::max(held_.size(), open_at_ - *held_at_));
    held_.replace(open_at_ - *held_at_, bytes.size(), bytes.data(), bytes.size());
    open_at_ += bytes.size();
    size_ = std::max(size_, open_at_);
    return;
  }
  while (!bytes.empty()) {
    const absl::string_view part = bytes.substr(0, kMaxChunkBytes - open_.size());
    // A cord adopts a string whole, but would copy a view into pieces of 4 KiB.
    open_.Append(absl::Cord(std::string(part)));
    bytes.remove_prefix(part.size());
    size_ = std::max(size_, open_at_ + open_.size());
    if (open_.size() == kMaxChunkBytes) Cut();
  }
}

void Output::Seek(uint64_t offset) {
  if (offset == open_at_ + open_.size()) return;
  Cut();
  open_at_ = offset;
}

void Output::Cut() {
  if (open_.empty()) return;
  chunks_.push_back({.data = std::exchange(open_, {}), .offset = open_at_});
  open_at_ += chunks_.back().data.size();
}

void Output::Hold() {
  Cut();
  held_at_ = size_;
}

void Output::Release() {
  Seek(*std::exchange(held_at_, std::nullopt));
  Write(std::exchange(held_, {}));
  Cut();
}

void Output::DropHeld() {
  held_.clear();
  size_ = open_at_ = *std::exchange(held_at_, std::nullopt);
}

std::optional<PackagedChunk> Output::Take() {
  if (chunks_.empty()) return std::nullopt;
  PackagedChunk chunk = std::move(chunks_.front());
  chunks_.pop_front();
  return chunk;
}

}  // namespace ropewalk::media
