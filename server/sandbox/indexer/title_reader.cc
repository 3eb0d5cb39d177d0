#include "server/sandbox/indexer/title_reader.h"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>

#include "server/sandbox/process/child_protocol.h"

namespace ropewalk::media {

absl::string_view StoredTitleReader::ReadSome(uint64_t offset) {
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

bool FeedReader::AwaitMore() {
  // More than a demuxer holds back while it probes.
  constexpr size_t kKeptBlocks = 48;
  constexpr int kPauseMilliseconds = 100;
  if (pollfd link = {.fd = socket_, .events = POLLIN}; poll(&link, 1, kPauseMilliseconds) == 0)
    on_pause_();
  const size_t used = size_ % kMaxReadBytes;
  if (size_ / kMaxReadBytes == first_block_ + blocks_.size())
    blocks_.emplace_back(kMaxReadBytes, '\0');
  if (blocks_.size() > kKeptBlocks) {
    blocks_.pop_front();
    ++first_block_;
  }
  const ssize_t got = recv(socket_, blocks_.back().data() + used, kMaxReadBytes - used, 0);
  size_ += std::max<ssize_t>(got, 0);
  return got > 0 || (got < 0 && errno == EINTR);
}

absl::string_view FeedReader::ReadSome(uint64_t offset) {
  if (offset >= size_ || offset / kMaxReadBytes < first_block_) return {};
  return absl::string_view(blocks_[offset / kMaxReadBytes - first_block_])
      .substr(offset % kMaxReadBytes, size_ - offset);
}

absl::string_view TitleReader::Read(uint64_t offset, size_t length) {
  absl::string_view part = ReadSome(offset).substr(0, length);
  if (part.size() == length) return part;
  joined_.clear();
  while (!part.empty()) {
    joined_.append(part.data(), part.size());
    if (joined_.size() == length) break;
    part = ReadSome(offset + joined_.size()).substr(0, length - joined_.size());
  }
  return joined_;
}

}  // namespace ropewalk::media
