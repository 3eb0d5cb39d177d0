// What a broker and its child say to each other, over the socket that is the child's input.
//
// The indexer's parent sends the title's size, and answers each kRead with exactly the bytes asked
// for. Every other message, either way, is followed by `length` bytes. kRefusal is a child's last.
#pragma once

#include <cstddef>
#include <cstdint>
#include "absl/strings/string_view.h"
#include "google/protobuf/message_lite.h"

namespace ropewalk::media {

inline constexpr size_t kMaxReadBytes = size_t{1} << 20;
inline constexpr size_t kMaxRefusalBytes = 1024;

struct ChildMessage {
  enum Kind : uint64_t { kRead = 1, kData, kRefusal, kWarning };
  Kind kind = kRead;
  uint64_t offset = 0;
  uint64_t length = 0;
};

// False if the other side has gone, or the socket's time limit has passed.
bool SendAll(int socket, const void* data, size_t size);
bool ReceiveAll(int socket, void* data, size_t size);

// For the child.
bool TellParent(ChildMessage::Kind kind, absl::string_view bytes);
bool HearParent(google::protobuf::MessageLite& request);

}  // namespace ropewalk::media
