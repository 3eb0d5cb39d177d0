// The stretches of one disk's future that are spoken for (Long and Thakur). Stretches that touch
// are merged and the past is pruned, so a search steps over gaps and not over strands. Pure.
#pragma once

#include <optional>

#include "absl/container/btree_map.h"
#include "absl/container/inlined_vector.h"
#include "absl/time/time.h"

namespace ropewalk {

// The time from `start` up to, but not including, `end`.
struct Stretch {
  absl::Time start;
  absl::Time end;
  friend bool operator==(const Stretch&, const Stretch&) = default;
};

class BusyTree {
 public:
  using Stretches = absl::InlinedVector<Stretch, 4>;

  // Returns the earliest free stretch of `length` in `window`: the paper's Algorithm A.
  std::optional<Stretch> FirstFit(Stretch window, absl::Duration length) const;

  // Returns the latest free time in `window` that adds up to `length`, latest part first; empty if
  // there is not that much. A slot in parts is as good as a whole one: serving strands in the order
  // in which their slots end finishes each by that end, but for one strand that was already under
  // way.
  Stretches LastFitInParts(Stretch window, absl::Duration length) const;

  // Returns the earliest end of a window from `start` that has `length` free.
  absl::Time EndOfFreeTime(absl::Time start, absl::Duration length) const;

  // Returns how much of `window` is busy.
  absl::Duration BusyIn(Stretch window) const;

  // Marks `stretch` as busy. It must be free, and not empty.
  void Reserve(Stretch stretch);
  // Frees whatever is busy in `stretch`.
  void Release(Stretch stretch);
  // Forgets all that lies before `now`.
  void Prune(absl::Time now) { Release({absl::InfinitePast(), now}); }

  // The number of busy stretches, after merging.
  size_t size() const { return busy_.size(); }

 private:
  // End to start, so that the first stretch to reach past a time is one lookup.
  absl::btree_map<absl::Time, absl::Time> busy_;
};

}  // namespace ropewalk
