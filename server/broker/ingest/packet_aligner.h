#pragma once

#include <string>

#include "absl/strings/cord.h"

namespace ropewalk {

// Cuts a feed into whole transport stream packets, and leaves out whatever lies between them. Pure.
class PacketAligner {
 public:
  // Returns the packets that `bytes` completes. A part of a packet is held for the next call.
  std::string Align(const absl::Cord& bytes);
  // Drops what is held, because the next bytes do not follow on from it.
  void Restart();
  // How many of the feed's bytes have been neither returned nor left out yet.
  size_t held_bytes() const { return held_.size(); }

 private:
  std::string held_;
  bool in_step_ = false;  // Whether `held_` is known to begin at a packet's start.
};

}  // namespace ropewalk
