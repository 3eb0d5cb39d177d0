#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "absl/strings/cord.h"
#include "common/async/task.h"
#include "common/units.h"
#include "server/media/index/media_index.h"

namespace ropewalk {

// A title that is being recorded, as its viewers see it: its index so far, and its tail. The tail
// is the title's last bytes, kept in memory, and includes every byte that is not yet durable.
// Used on the broker's loop.
class LiveTitle {
 public:
  // `rate` is the recording's reserved rate, which decides how long a tail is kept.
  LiveTitle(std::shared_ptr<MediaIndex> index, ByteRate rate)
      : index_(std::move(index)), rate_(rate) {}

  const std::shared_ptr<MediaIndex>& index() const { return index_; }
  // Whether enough of the feed has been indexed to play something.
  bool playable() const { return index_->duration() > absl::ZeroDuration(); }
  // Whether the index has stopped growing for good.
  bool ended() const { return ended_; }
  // How many of the title's first bytes are safe on the disks.
  uint64_t durable_bytes() const { return durable_bytes_; }

  // The tail's bytes, and the offsets in the title at which they begin and end.
  const absl::Cord& tail() const { return tail_; }
  uint64_t tail_begin() const { return tail_begin_; }
  uint64_t tail_end() const { return tail_begin_ + tail_.size(); }

  // Notified when the index grows or ends, and when more bytes become durable.
  Signal& changed() { return changed_; }
  // Has `signal` notified too when the index grows or ends, for as long as that signal exists.
  void NotifyOfGrowth(std::weak_ptr<Signal> signal) { viewers_.push_back(std::move(signal)); }

  // The remaining methods are for whoever keeps the title up to date.

  // Adds bytes to the tail, and drops old ones that are durable. If `offset` is not the tail's end
  // the tail begins again there, and everything before it must be durable.
  void AddToTail(uint64_t offset, absl::Cord bytes);
  void SetDurable(uint64_t bytes);
  // Wakes the viewers after packets have been added to index().
  void IndexHasGrown();
  // Marks the index as complete, and wakes the viewers.
  void End();

 private:
  const std::shared_ptr<MediaIndex> index_;
  const ByteRate rate_;
  absl::Cord tail_;
  uint64_t tail_begin_ = 0;
  uint64_t durable_bytes_ = 0;
  bool ended_ = false;
  Signal changed_;
  std::vector<std::weak_ptr<Signal>> viewers_;
};

}  // namespace ropewalk
