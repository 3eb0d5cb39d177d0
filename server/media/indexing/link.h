// What the indexer and its child say to each other, over the socket that is the child's input.
//
// The parent sends the title's size. The child then sends messages: kRead is answered with exactly
// the bytes asked for; kIndex and kRefusal are followed by `length` bytes and end the exchange.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ropewalk::media {

inline constexpr size_t kMaxReadBytes = size_t{1} << 20;
inline constexpr size_t kMaxRefusalBytes = 1024;

struct ChildMessage {
  enum Kind : uint64_t { kRead = 1, kIndex, kRefusal };
  Kind kind = kRead;
  uint64_t offset = 0;
  uint64_t length = 0;
};

// False if the other side has gone, or the socket's time limit has passed.
bool SendAll(int socket, const void* data, size_t size);
bool ReceiveAll(int socket, void* data, size_t size);

}  // namespace ropewalk::media
