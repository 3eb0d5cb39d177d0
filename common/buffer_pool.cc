#include "common/buffer_pool.h"

#include <sys/mman.h>

#include <bit>

#include "common/check.h"

namespace ropewalk {
namespace {

// One huge page, which makes pinning for O_DIRECT and copying to a socket cheaper.
constexpr uint64_t kSlabBytes = 2 * kMiB;
constexpr uint32_t kAllFree = ~uint32_t{0};
static_assert(kSlabBytes / kStoredPieceBytes == 32);

// Fresh memory must be zeroed by the kernel, so this much is kept, and a quarter of what is in use.
constexpr uint64_t kIdleBytesKept = 96 * kMiB;

char* MapSlab() {
  void* mapped =
      mmap(nullptr, 2 * kSlabBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  ROPEWALK_CHECK(mapped != MAP_FAILED);
  char* start = static_cast<char*>(mapped);
  const uint64_t lead = -reinterpret_cast<uintptr_t>(start) % kSlabBytes;
  if (lead > 0) munmap(start, lead);
  munmap(start + lead + kSlabBytes, kSlabBytes - lead);
  madvise(start + lead, kSlabBytes, MADV_HUGEPAGE);
  return start + lead;
}

}  // namespace

Buffer::~Buffer() {
  if (pool_ != nullptr) pool_->Recycle(data_);
}

absl::Cord Buffer::IntoCord(size_t offset, size_t length) && {
  const absl::string_view shown(data_ + offset, length);
  return absl::MakeCordFromExternal(shown, [owned = std::move(*this)] {});
}

BufferPool::~BufferPool() {
  for (const auto& [slab, free] : open_slabs_) munmap(slab, kSlabBytes);
}

Buffer BufferPool::Acquire() {
  absl::MutexLock lock(&mutex_);
  if (open_slabs_.empty()) {
    open_slabs_.emplace(MapSlab(), kAllFree);
    ++slabs_;
  }
  const auto open = open_slabs_.begin();
  char* data = open->first + std::countr_zero(open->second) * kStoredPieceBytes;
  open->second &= open->second - 1;
  if (open->second == 0) open_slabs_.erase(open);
  ++buffers_in_use_;
  return {shared_from_this(), data};
}

void BufferPool::Recycle(char* data) {
  const uint64_t within = reinterpret_cast<uintptr_t>(data) % kSlabBytes;
  char* slab = data - within;
  absl::ReleasableMutexLock lock(&mutex_);
  uint32_t& free = open_slabs_[slab];
  free |= uint32_t{1} << (within / kStoredPieceBytes);
  const uint64_t used = --buffers_in_use_ * kStoredPieceBytes;
  if (free != kAllFree || slabs_ * kSlabBytes - used <= kIdleBytesKept + used / 4) return;
  open_slabs_.erase(slab);
  --slabs_;
  lock.Release();
  munmap(slab, kSlabBytes);
}

void BufferPool::Trim() {
  absl::MutexLock lock(&mutex_);
  absl::erase_if(open_slabs_, [&](const auto& slab) ABSL_NO_THREAD_SAFETY_ANALYSIS {
    if (slab.second != kAllFree) return false;
    munmap(slab.first, kSlabBytes);
    --slabs_;
    return true;
  });
}

uint64_t BufferPool::bytes_in_use() const {
  absl::MutexLock lock(&mutex_);
  return buffers_in_use_ * kStoredPieceBytes;
}

}  // namespace ropewalk
