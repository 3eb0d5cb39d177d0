#pragma once

#include "absl/strings/cord.h"

namespace ropewalk {

// Removes up to `most` bytes from the front of `bytes` and returns them, without a copy.
inline absl::Cord TakeFront(absl::Cord& bytes, uint64_t most) {
  absl::Cord front = bytes.Subcord(0, most);
  bytes.RemovePrefix(front.size());
  return front;
}

}  // namespace ropewalk
