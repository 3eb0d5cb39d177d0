#pragma once

// The child's view of the title, of which it keeps only a few blocks.

#include <cstdint>
#include <deque>
#include <functional>
#include <list>
#include <string>

#include "absl/strings/string_view.h"

namespace ropewalk::media {

class TitleReader {
 public:
  virtual ~TitleReader() = default;

  uint64_t size() const { return size_; }
  // A feed can be read only near its end, which moves.
  virtual bool is_feed() const { return false; }
  // Waits for the size to rise. False if it never will.
  virtual bool Grow() { return false; }

  // Some bytes from `offset`; none only outside the title. Views last until the next call.
  virtual absl::string_view Some(uint64_t offset) = 0;
  // `length` bytes from `offset`, or as many as the title has.
  absl::string_view Read(uint64_t offset, size_t length);

 protected:
  uint64_t size_ = 0;

 private:
  std::string joined_;
};

// Asks the parent for each block. The process exits if the parent has gone.
class StoredTitleReader final : public TitleReader {
 public:
  StoredTitleReader(int socket, uint64_t size) : socket_(socket) { size_ = size; }
  absl::string_view Some(uint64_t offset) override;

 private:
  struct Block {
    uint64_t offset = 0;
    std::string bytes;
  };

  const int socket_;
  std::list<Block> blocks_;  // The most recently used first.
};

// Takes what the parent sends.
class FeedReader final : public TitleReader {
 public:
  // `idle` is called when the feed has paused.
  FeedReader(int socket, std::function<void()> idle) : socket_(socket), idle_(std::move(idle)) {}
  bool is_feed() const override { return true; }
  bool Grow() override;
  absl::string_view Some(uint64_t offset) override;

 private:
  const int socket_;
  const std::function<void()> idle_;
  uint64_t first_block_ = 0;
  std::deque<std::string> blocks_;
};

}  // namespace ropewalk::media
