#include "server/broker/playback/live_tail_source.h"

#include <algorithm>

#include "common/cords.h"

namespace ropewalk {

wire::Demand LiveTailSource::Divide(const LiveTitle& title, const wire::Demand& demand,
                                    Supplies& supplies) {
  wire::Demand from_disks;
  for (const wire::Span& span : demand.spans()) {
    const uint64_t end = span.offset() + span.length();
    const uint64_t split = std::clamp(title.tail_begin(), span.offset(), end);
    if (split > span.offset()) {
      (*from_disks.add_spans() = span).set_length(split - span.offset());
      if (supplies.empty() || supplies.back().from_disks == 0) supplies.emplace_back();
      supplies.back().from_disks += split - span.offset();
    }
    if (split < end)
      supplies.push_back({title.tail().Subcord(split - title.tail_begin(), end - split)});
  }
  return from_disks;
}

void LiveTailSource::Seek(wire::Demand demand, std::optional<absl::Time> origin) {
  supplies_.clear();
  disks_->Seek(Divide(*title_, demand, supplies_), origin);
}

void LiveTailSource::Extend(const wire::Demand& more, absl::Time origin) {
  const wire::Demand from_disks = Divide(*title_, more, supplies_);
  if (!from_disks.spans().empty()) disks_->Extend(from_disks, origin);
}

absl::Cord LiveTailSource::Take(uint64_t most) {
  if (supplies_.empty()) return {};
  Supply& supply = supplies_.front();
  absl::Cord bytes;
  if (supply.from_disks > 0) {
    bytes = disks_->Take(std::min(most, supply.from_disks));
    supply.from_disks -= bytes.size();
  } else {
    bytes = TakeFront(supply.from_tail, most);
  }
  if (supply.from_disks == 0 && supply.from_tail.empty()) supplies_.pop_front();
  return bytes;
}

}  // namespace ropewalk
