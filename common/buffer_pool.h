// Page-aligned buffers of one stored piece each, for O_DIRECT. One size means no fragmentation, and
// a stream gives memory back piece by piece as it is sent. Thread-safe.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

#include "absl/base/thread_annotations.h"
#include "absl/container/btree_map.h"
#include "absl/strings/cord.h"
#include "absl/synchronization/mutex.h"
#include "common/block_geometry.h"

namespace ropewalk {

class BufferPool;

// Owns kStoredPieceBytes of memory, and returns it to its pool when destroyed.
class Buffer {
 public:
  Buffer(Buffer&& other) noexcept : pool_(std::move(other.pool_)), data_(other.data_) {}
  Buffer& operator=(Buffer&& other) noexcept {
    std::swap(pool_, other.pool_);
    std::swap(data_, other.data_);
    return *this;
  }
  ~Buffer();

  char* data() const { return data_; }

  // Returns a cord of the `length` bytes at `offset`, without a copy. The cord owns the buffer.
  absl::Cord IntoCord(size_t offset, size_t length) &&;

 private:
  friend class BufferPool;
  Buffer(std::shared_ptr<BufferPool> pool, char* data) : pool_(std::move(pool)), data_(data) {}

  std::shared_ptr<BufferPool> pool_;
  char* data_;
};

// The pool must be owned through a shared_ptr: each buffer keeps it alive, because gRPC may hold
// one after its sender has gone. It has no limit of its own, since admission bounds the memory of
// the jobs that draw on it.
class BufferPool : public std::enable_shared_from_this<BufferPool> {
 public:
  ~BufferPool();

  // Returns a buffer whose contents are unspecified. Aborts if the system has no memory.
  Buffer Acquire();

  // Returns the total size of the buffers that exist now.
  uint64_t bytes_in_use() const;

  // Returns to the system the idle memory that the pool was keeping for reuse.
  void Trim();

 private:
  friend class Buffer;
  void Recycle(char* data);

  mutable absl::Mutex mutex_;
  // Slabs with a free buffer, each with a bit for every free one. Taking from the lowest address
  // lets the others empty and go back to the system.
  absl::btree_map<char*, uint32_t> open_slabs_ ABSL_GUARDED_BY(mutex_);
  uint64_t slabs_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t buffers_in_use_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace ropewalk
