// Hands out the space of one disk, zone-round-robin, after Le Moal, Molaro and Campello, "A
// Real-Time File System for Constrained Quality of Service Applications". Consecutive blocks come
// from consecutive zones, so every title sees the disk's mean rate however full or old the disk is.
// Short blocks share slots. Pure; one thread uses it.
#pragma once

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "absl/container/btree_map.h"
#include "absl/container/btree_set.h"

namespace ropewalk {

class Allocator {
 public:
  // The slots lie one after another from `begin`.
  Allocator(uint64_t begin, uint64_t slot_count);

  // `bytes` is a whole number of sectors, and at most a slot.
  std::optional<uint64_t> Allocate(uint64_t bytes);
  void Free(uint64_t offset, uint64_t bytes);

  // Marks space as taken, while a disk is mounted. False if any of it is not free.
  bool Claim(uint64_t offset, uint64_t bytes);

  uint64_t capacity_bytes() const;
  uint64_t free_bytes() const { return free_bytes_; }

 private:
  uint64_t SlotOf(uint64_t offset) const;
  uint64_t SlotStart(uint64_t slot) const;
  absl::btree_set<uint64_t>& ZoneOf(uint64_t slot);
  std::optional<uint64_t> FreeSlotInNextZone();
  void AddFragment(uint64_t offset, uint64_t bytes);
  void RemoveFragment(uint64_t offset, uint64_t bytes);

  uint64_t begin_;
  uint64_t slot_count_;
  uint64_t free_bytes_;
  std::vector<absl::btree_set<uint64_t>> free_slots_by_zone_;
  size_t next_zone_ = 0;

  // The free stretches of slots that are partly used.
  absl::btree_map<uint64_t, uint64_t> fragment_sizes_by_offset_;
  absl::btree_set<std::pair<uint64_t, uint64_t>> fragments_by_size_;
};

}  // namespace ropewalk
