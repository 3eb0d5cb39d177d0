#pragma once

// Cuts a feed into whole transport stream packets, and leaves out what lies between them. Pure.

#include <string>

#include "absl/strings/cord.h"

namespace ropewalk {

class PacketAligner {
 public:
  // The packets that these bytes complete.
  std::string Align(const absl::Cord& bytes);
  // What comes next does not follow on.
  void Restart();
  size_t held_bytes() const { return held_.size(); }

  // Null packets, of at least this size.
  static std::string Padding(size_t bytes);

 private:
  std::string held_;
  bool in_step_ = false;
};

}  // namespace ropewalk
