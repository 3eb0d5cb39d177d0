#include "server/broker/titles/live_title.h"

#include "common/recording_pace.h"

namespace ropewalk {

void LiveTitle::AddToTail(uint64_t offset, absl::Cord bytes) {
  if (offset != tail_end()) {
    tail_.Clear();
    tail_begin_ = offset;
  }
  tail_.Append(std::move(bytes));
  const uint64_t unwanted = tail_end() - std::min(tail_end(), LiveTailBytes(rate_));
  const uint64_t begin = std::max(tail_begin_, std::min(unwanted, durable_bytes_));
  tail_.RemovePrefix(begin - std::exchange(tail_begin_, begin));
}

void LiveTitle::SetDurable(uint64_t bytes) {
  if (std::exchange(durable_bytes_, bytes) != bytes) changed_.Notify();
}

void LiveTitle::IndexHasGrown() {
  changed_.Notify();
  std::erase_if(viewers_, [](const std::weak_ptr<Signal>& viewer) {
    const std::shared_ptr<Signal> signal = viewer.lock();
    if (signal != nullptr) signal->Notify();
    return signal == nullptr;
  });
}

void LiveTitle::End() {
  ended_ = true;
  IndexHasGrown();
}

}  // namespace ropewalk
