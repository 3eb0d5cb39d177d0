// The child's view of the title: blocks asked of the parent, of which the latest few are kept.
#pragma once

#include <cstdint>
#include <list>
#include <string>

#include "absl/strings/string_view.h"

namespace ropewalk::media {

class TitleReader {
 public:
  TitleReader(int socket, uint64_t size) : socket_(socket), size_(size) {}

  uint64_t size() const { return size_; }

  // Some bytes from `offset`; none only at the end of the title. Views last until the next call.
  // The process exits if the parent has gone.
  absl::string_view Some(uint64_t offset);

  // `length` bytes from `offset`, or as many as the title has.
  absl::string_view Read(uint64_t offset, size_t length);

 private:
  struct Block {
    uint64_t offset = 0;
    std::string bytes;
  };

  const int socket_;
  const uint64_t size_;
  std::list<Block> blocks_;  // The most recently used first.
  std::string joined_;
};

}  // namespace ropewalk::media
