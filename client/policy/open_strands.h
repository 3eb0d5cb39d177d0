#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <utility>

#include "client/policy/visit_plan.h"

namespace ropewalk {

// The strands that a job has sent, and whose answers it still wants. They are what it withdraws
// when it seeks or ends, and their slots are what a new plan must leave alone.
class OpenStrands {
 public:
  struct Entry {
    size_t column = 0;            // Where the strand went.
    uint64_t first_of_visit = 0;  // The sequence number of its visit's first strand.
    uint64_t request_id = 0;      // For a disk that does not withdraw by sequence number.
  };
  using BySequence = std::map<uint64_t, Entry>;

  // Records that the strand of one member of `visit` has been sent.
  void Add(const PlannedVisit& visit, uint32_t member, size_t column, uint64_t request_id = 0) {
    entries_[visit.strands[member].sequence] = {column, visit.strands.front().sequence, request_id};
  }

  // Forgets a strand that was answered or is to be withdrawn. Returns nothing if it was not open.
  std::optional<Entry> Remove(uint64_t sequence) {
    const auto removed = entries_.extract(sequence);
    return removed.empty() ? std::nullopt : std::optional(removed.mapped());
  }

  // Forgets every strand, and returns them for the caller to withdraw.
  BySequence RemoveAll() { return std::exchange(entries_, {}); }

  // The first strand whose slot must be kept if the rest of `plan` is planned again. A visit that
  // is under way keeps the slots of all its strands, since its standbys may yet be asked.
  uint64_t FirstSequenceToKeep(const VisitPlan& plan) const {
    return entries_.empty() ? plan.next_sequence() : entries_.begin()->second.first_of_visit;
  }

 private:
  BySequence entries_;
};

}  // namespace ropewalk
