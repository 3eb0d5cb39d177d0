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

inline constexpr size_t kMaxReadBytes = size_t{1} << 20;  // The most that one kRead asks for.
inline constexpr size_t kMaxRefusalBytes = 1024;          // The longest kRefusal or kWarning.

// The header of a message, sent as its bytes in memory.
struct ChildMessage {
  enum Kind : uint64_t { kRead = 1, kData, kRefusal, kWarning };
  Kind kind = kRead;
  uint64_t offset = 0;  // For kRead, where in the title to read.
  uint64_t length = 0;
};

// These block until `size` bytes have been transferred. They return false if the other side has
// gone, or the socket's time limit has passed.
bool SendAll(int socket, const void* data, size_t size);
bool ReceiveAll(int socket, void* data, size_t size);

// Sends one message from a child. A refusal or a warning is truncated to kMaxRefusalBytes. Returns
// false if the parent has gone.
bool SendToParent(ChildMessage::Kind kind, absl::string_view bytes);
// Waits in a child for one message, and parses it into `request`. Returns false if the parent has
// gone or the message is malformed.
bool ReceiveFromParent(google::protobuf::MessageLite& request);

}  // namespace ropewalk::media
