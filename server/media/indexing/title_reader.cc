#include "server/media/indexing/title_reader.h"

#include <unistd.h>

#include <algorithm>

#include "server/media/indexing/link.h"

namespace ropewalk::media {

absl::string_view TitleReader::Some(uint64_t offset) {
  constexpr size_t kKeptBlocks = 32;
  if (offset >= size_) return {};
  const uint64_t start = offset - offset % kMaxReadBytes;
  auto block = std::ranges::find(blocks_, start, &Block::offset);
  if (block == blocks_.end()) {
    if (blocks_.size() < kKeptBlocks) blocks_.emplace_back();
    block = std::prev(blocks_.end());
    const ChildMessage read = {.offset = start,
                               .length = std::min<uint64_t>(kMaxReadBytes, size_ - start)};
    block->offset = start;
    block->bytes.resize(read.length);
    if (!SendAll(socket_, &read, sizeof(read)) ||
        !ReceiveAll(socket_, block->bytes.data(), read.length)) {
      _exit(1);
    }
  }
  blocks_.splice(blocks_.begin(), blocks_, block);
  return absl::string_view(block->bytes).substr(offset - start);
}

absl::string_view TitleReader::Read(uint64_t offset, size_t length) {
  absl::string_view part = Some(offset).substr(0, length);
  if (part.size() == length) return part;
  joined_.clear();
  while (!part.empty()) {
    joined_.append(part.data(), part.size());
    if (joined_.size() == length) break;
    part = Some(offset + joined_.size()).substr(0, length - joined_.size());
  }
  return joined_;
}

}  // namespace ropewalk::media
