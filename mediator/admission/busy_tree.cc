#include "mediator/admission/busy_tree.h"

#include <algorithm>

#include "common/check.h"

namespace ropewalk {

std::optional<Stretch> BusyTree::FirstFit(Stretch window, absl::Duration length) const {
  absl::Time start = window.start;
  for (auto next = busy_.upper_bound(start); start + length <= window.end; ++next) {
    if (next == busy_.end() || start + length <= next->second)
      return Stretch{start, start + length};
    start = next->first;
  }
  return std::nullopt;
}

BusyTree::Stretches BusyTree::LastFitInParts(Stretch window, absl::Duration length) const {
  Stretches parts;
  auto after = busy_.upper_bound(window.end);
  absl::Time end = after == busy_.end() ? window.end : std::min(window.end, after->second);
  while (end > window.start) {
    const bool first = after == busy_.begin();
    if (!first) --after;
    const absl::Time gap_start = first ? window.start : std::max(window.start, after->first);
    if (end - gap_start >= length) {
      parts.push_back({end - length, end});
      return parts;
    }
    if (gap_start < end) parts.push_back({gap_start, end});
    length -= end - gap_start;
    if (first) break;
    end = after->second;
  }
  return {};
}

absl::Time BusyTree::EndOfFreeTime(absl::Time start, absl::Duration length) const {
  for (auto next = busy_.upper_bound(start); next != busy_.end() && next->second < start + length;
       ++next) {
    length -= std::max(next->second - start, absl::ZeroDuration());
    start = next->first;
  }
  return start + length;
}

absl::Duration BusyTree::BusyIn(Stretch window) const {
  absl::Duration busy;
  for (auto next = busy_.upper_bound(window.start);
       next != busy_.end() && next->second < window.end; ++next)
    busy += std::min(next->first, window.end) - std::max(next->second, window.start);
  return busy;
}

void BusyTree::Reserve(Stretch stretch) {
  auto next = busy_.lower_bound(stretch.start);
  absl::Time start = stretch.start;
  if (next != busy_.end() && next->first == stretch.start) {
    start = next->second;
    next = busy_.erase(next);
  }
  ROPEWALK_CHECK(stretch.start < stretch.end);
  ROPEWALK_CHECK(next == busy_.end() || next->second >= stretch.end);
  if (next != busy_.end() && next->second == stretch.end) {
    next->second = start;
  } else {
    busy_.insert(next, {stretch.end, start});
  }
}

void BusyTree::Release(Stretch stretch) {
  if (stretch.start >= stretch.end) return;
  auto next = busy_.upper_bound(stretch.start);
  if (next == busy_.end() || next->second >= stretch.end) return;
  const absl::Time first_start = next->second;
  while (next != busy_.end() && next->first <= stretch.end) next = busy_.erase(next);
  if (next != busy_.end()) next->second = std::max(next->second, stretch.end);
  if (first_start < stretch.start) busy_.insert(next, {stretch.start, first_start});
}

}  // namespace ropewalk
