#include "server/broker/playback/read_ahead_queue.h"

#include <algorithm>
#include <utility>

#include "common/check.h"

namespace ropewalk {
namespace {

// A hard disk reads this much in less time than a seek takes.
constexpr uint64_t kLongestGapRead = kMiB;

}  // namespace

ReadAheadQueue::Ranges ReadAheadQueue::RangesFor(const std::vector<Fetch>& fetches) const {
  Ranges wanted;
  wanted.reserve(fetches.size());
  for (const Fetch& fetch : fetches) wanted.push_back({fetch.offset, fetch.offset + fetch.length});
  // A range that comes near the end of one that was read before goes on from there.
  for (const Range& before : last_added_) {
    const bool is_near = std::ranges::any_of(fetches, [&](const Fetch& fetch) {
      return fetch.offset <= before.end + kLongestGapRead &&
             before.end <= fetch.offset + fetch.length + kLongestGapRead;
    });
    if (is_near) wanted.push_back({before.end, before.end});
  }
  std::ranges::sort(wanted, {}, &Range::begin);
  Ranges joined;
  for (const Range& range : wanted) {
    if (joined.empty() || range.begin > joined.back().end + kLongestGapRead)
      joined.push_back(range);
    joined.back().end = std::max(joined.back().end, range.end);
  }
  return joined;
}

void ReadAheadQueue::Add(const std::vector<Fetch>& fetches, absl::Duration due,
                         wire::Demand& demand) {
  File& file = files_.emplace_back(File{RangesFor(fetches)});
  if (files_.size() == 1) KeepOnlyWhatIsShared(last_added_, file.held);
  for (Range range : file.held) {
    for (const Range& before : last_added_) {
      if (before.end <= range.begin || before.begin >= range.end) continue;
      if (before.begin > range.begin) file.missing.push_back({range.begin, before.begin});
      range.begin = before.end;
    }
    if (range.begin < range.end) file.missing.push_back(range);
  }
  last_added_ = file.held;
  for (const Range& range : file.missing) {
    wire::Span& span = *demand.add_spans();
    span.set_offset(range.begin);
    span.set_length(range.end - range.begin);
    span.set_from_seconds(absl::ToDoubleSeconds(due));
    span.set_to_seconds(span.from_seconds());
  }
}

bool ReadAheadQueue::Collect(ByteSource& source) {
  for (Range& range : files_.front().missing) {
    while (range.begin < range.end) {
      absl::Cord bytes = source.Take(range.end - range.begin);
      if (bytes.empty()) return false;
      const uint64_t offset = std::exchange(range.begin, range.begin + bytes.size());
      held_[offset] = std::move(bytes);
    }
  }
  return true;
}

absl::Cord ReadAheadQueue::HeldBytes(Range range) const {
  absl::Cord bytes;
  auto piece = held_.upper_bound(range.begin);
  if (piece != held_.begin()) --piece;
  for (; piece != held_.end() && piece->first < range.end; ++piece) {
    const uint64_t begin = std::max(range.begin, piece->first);
    bytes.Append(piece->second.Subcord(begin - piece->first, range.end - begin));
  }
  ROPEWALK_CHECK(bytes.size() == range.end - range.begin);
  return bytes;
}

absl::Cord ReadAheadQueue::Pop(const std::vector<Fetch>& fetches) {
  absl::Cord bytes;
  for (const Fetch& fetch : fetches)
    bytes.Append(HeldBytes({fetch.offset, fetch.offset + fetch.length}));
  const Ranges popped = std::move(files_.front().held);
  files_.pop_front();
  if (!files_.empty()) KeepOnlyWhatIsShared(popped, files_.front().held);
  return bytes;
}

void ReadAheadQueue::KeepOnlyWhatIsShared(const Ranges& popped, const Ranges& next) {
  std::map<uint64_t, absl::Cord> kept;
  for (const Range& wanted : next) {
    for (const Range& had : popped) {
      const Range both{std::max(wanted.begin, had.begin), std::min(wanted.end, had.end)};
      if (both.begin < both.end) kept[both.begin] = HeldBytes(both);
    }
  }
  held_ = std::move(kept);
}

}  // namespace ropewalk
