#pragma once

// A title that is being recorded, as its viewers see it: its index so far, and its last bytes,
// which include all that are not yet durable. Used on the loop.

#include "client/transfer/held_job.h"
#include "server/media/index/media_index.h"

namespace ropewalk {

class LiveTitle {
 public:
  LiveTitle(std::shared_ptr<MediaIndex> index, ByteRate rate)
      : index_(std::move(index)), rate_(rate) {}

  const std::shared_ptr<MediaIndex>& index() const { return index_; }
  bool playable() const { return index_->duration() > absl::ZeroDuration(); }
  // Its index will grow no more.
  bool ended() const { return ended_; }
  uint64_t durable_bytes() const { return durable_bytes_; }

  // The bytes that are in memory, and where they lie in the title.
  const absl::Cord& tail() const { return tail_; }
  uint64_t tail_begin() const { return tail_begin_; }
  uint64_t tail_end() const { return tail_begin_ + tail_.size(); }

  // Both are notified of each change.
  Signal& changed() { return changed_; }
  void AddViewer(const std::shared_ptr<HeldJob>& job) { viewers_.push_back(job->weak_from_this()); }

  // For whoever keeps it up to date. `offset` is the tail's end, or all before it is durable.
  void Add(uint64_t offset, absl::Cord bytes);
  void SetDurable(uint64_t bytes);
  void IndexHasGrown();
  void End();

 private:
  const std::shared_ptr<MediaIndex> index_;
  const ByteRate rate_;
  absl::Cord tail_;
  uint64_t tail_begin_ = 0;
  uint64_t durable_bytes_ = 0;
  bool ended_ = false;
  Signal changed_;
  std::vector<std::weak_ptr<HeldJob>> viewers_;
};

}  // namespace ropewalk
