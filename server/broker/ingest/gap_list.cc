#include "server/broker/ingest/gap_list.h"

#include <cmath>

namespace ropewalk {

void GapList::Add(v1::Gap::Cause cause, double at_seconds, double seconds) {
  constexpr int kMostGaps = 1000;
  if (gaps_.size() == kMostGaps) return;
  v1::Gap& gap = *gaps_.Add();
  gap.set_cause(cause);
  gap.set_at_seconds(at_seconds);
  gap.set_seconds(seconds);
}

void GapList::AddClockBreaks(const internal::v1::IndexUpdate& update) {
  for (const auto& found : update.breaks()) {
    const bool known = !gaps_.empty() && gaps_.rbegin()->cause() != v1::Gap::CLOCK_JUMP &&
                       std::abs(gaps_.rbegin()->at_seconds() - found.at_seconds()) < 1;
    if (!known)
      Add(found.closed() ? v1::Gap::CLOCK_JUMP : v1::Gap::OUTAGE, found.at_seconds(),
          found.step_seconds());
  }
}

}  // namespace ropewalk
