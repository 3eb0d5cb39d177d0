#include "server/media/packaging/output.h"

#include <algorithm>

#include "common/check.h"
#include "common/cords.h"

namespace ropewalk::media {
namespace {

int WriteToOutput(void* output, uint8_t* bytes, int size) {
  static_cast<Output*>(output)->Write({reinterpret_cast<char*>(bytes), static_cast<size_t>(size)});
  return size;
}

int64_t SeekInOutput(void* opaque, int64_t offset, int whence) {
  Output& output = *static_cast<Output*>(opaque);
  if (whence == AVSEEK_SIZE) return static_cast<int64_t>(output.size());
  if (whence != SEEK_SET || offset < 0) return AVERROR(EINVAL);
  output.Seek(offset);
  return offset;
}

}  // namespace

Owned<AVIOContext> NewLibavIo(Output& output, bool seekable) {
  constexpr int kBufferBytes = 64 << 10;
  Owned<AVIOContext> io(avio_alloc_context(static_cast<uint8_t*>(av_malloc(kBufferBytes)),
                                           kBufferBytes, 1, &output, nullptr, WriteToOutput,
                                           seekable ? SeekInOutput : nullptr));
  ROPEWALK_CHECK(io != nullptr && io->buffer != nullptr);
  return io;
}

void Output::Write(absl::string_view bytes) {
  if (held_at_ && open_at_ >= *held_at_) {
    held_.resize(std::max(held_.size(), open_at_ - *held_at_));
    held_.replace(open_at_ - *held_at_, bytes.size(), bytes.data(), bytes.size());
    open_at_ += bytes.size();
    size_ = std::max(size_, open_at_);
    return;
  }
  // A cord adopts a string whole, but would copy a view into pieces of 4 KiB.
  WriteCord(absl::Cord(std::string(bytes)));
}

void Output::WriteCord(absl::Cord bytes) {
  while (!bytes.empty()) {
    open_.Append(TakeFront(bytes, kMaxChunkBytes - open_.size()));
    size_ = std::max(size_, open_at_ + open_.size());
    if (open_.size() == kMaxChunkBytes) EndChunk();
  }
}

void Output::Seek(uint64_t offset) {
  if (offset == open_at_ + open_.size()) return;
  EndChunk();
  open_at_ = offset;
}

void Output::EndChunk() {
  if (open_.empty()) return;
  chunks_.push_back({.data = std::exchange(open_, {}), .offset = open_at_});
  open_at_ += chunks_.back().data.size();
}

void Output::Hold() {
  EndChunk();
  held_at_ = size_;
}

void Output::Release() {
  Seek(*std::exchange(held_at_, std::nullopt));
  Write(std::exchange(held_, {}));
  EndChunk();
}

std::string Output::TakeHeld() {
  size_ = open_at_ = *std::exchange(held_at_, std::nullopt);
  return std::exchange(held_, {});
}

std::optional<PackagedChunk> Output::PopChunk() {
  if (chunks_.empty()) return std::nullopt;
  PackagedChunk chunk = std::move(chunks_.front());
  chunks_.pop_front();
  return chunk;
}

}  // namespace ropewalk::media
