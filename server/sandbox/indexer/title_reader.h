// How the indexer's child reads a title or a feed, of which it keeps only a few blocks in memory.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <list>
#include <string>

#include "absl/strings/string_view.h"

namespace ropewalk::media {

// A view that a reader returns is valid until the reader's next call.
class TitleReader {
 public:
  virtual ~TitleReader() = default;

  // Returns the size of the title, or of as much of a feed as has come.
  uint64_t size() const { return size_; }
  // Whether this is a feed, which can be read only near its moving end.
  virtual bool is_feed() const { return false; }
  // Blocks until more of a feed has come. Returns false if none ever will.
  virtual bool AwaitMore() { return false; }

  // Returns at least one byte from `offset`, or none if that is past the end or no longer kept.
  virtual absl::string_view ReadSome(uint64_t offset) = 0;
  // Returns `length` bytes from `offset`, or as many as there are.
  absl::string_view Read(uint64_t offset, size_t length);

 protected:
  uint64_t size_ = 0;

 private:
  std::string joined_;
};

// Reads a stored title by asking the parent for each block. The process exits if the parent has
// gone.
class StoredTitleReader final : public TitleReader {
 public:
  StoredTitleReader(int socket, uint64_t size) : socket_(socket) { size_ = size; }
  absl::string_view ReadSome(uint64_t offset) override;

 private:
  struct Block {
    uint64_t offset = 0;
    std::string bytes;
  };

  const int socket_;
  std::list<Block> blocks_;  // The most recently used first.
};

// Reads a feed as the parent sends it.
class FeedReader final : public TitleReader {
 public:
  // AwaitMore calls `on_pause` when nothing has come for a tenth of a second.
  FeedReader(int socket, std::function<void()> on_pause)
      : socket_(socket), on_pause_(std::move(on_pause)) {}
  bool is_feed() const override { return true; }
  bool AwaitMore() override;
  absl::string_view ReadSome(uint64_t offset) override;

 private:
  const int socket_;
  const std::function<void()> on_pause_;
  uint64_t first_block_ = 0;
  std::deque<std::string> blocks_;
};

}  // namespace ropewalk::media
