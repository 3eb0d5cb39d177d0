#pragma once

#include "absl/strings/cord.h"

namespace ropewalk {

// Cuts up to `most` bytes off the front, without a copy.
inline absl::Cord TakeFront(absl::Cord& bytes, uint64_t most) {
  absl::Cord front = bytes.Subcord(0, most);
  bytes.RemovePrefix(front.size());
  return front;
}

}  // namespace ropewalk
