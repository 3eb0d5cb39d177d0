// Hands out the space of one disk, zone-round-robin, after Le Moal, Molaro and Campello, "A
// Real-Time File System for Constrained Quality of Service Applications". Each zone gives a block,
// or a train of them, in turn, so every title sees the disk's mean rate however full or old the
// disk is. The turns go in long strides, so that any few blocks in a row lie in fast and slow zones
// alike: otherwise a crowd that watches one title would reach the slow zones together. Short blocks
// share slots. Pure; one thread uses it.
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
  // Manages `slot_count` slots of kStoredBlockBytes, which lie one after another from the offset
  // `begin`. All start free.
  Allocator(uint64_t begin, uint64_t slot_count);

  // Takes `bytes` of space and returns its offset, or nothing if no free stretch is long enough.
  // `bytes` must be a whole number of sectors, and at most a slot.
  std::optional<uint64_t> Allocate(uint64_t bytes);

  // Takes a whole slot for the next block of `owner`, and returns its offset. An owner's blocks are
  // laid in trains where the zone has room for one. The rest of a train is kept for its owner until
  // EndTrain, unless the disk has no other slot; it counts as free meanwhile.
  std::optional<uint64_t> AllocateInTrain(uint64_t owner);
  // Lets others have the slots that are kept for `owner`, if there are any.
  void EndTrain(uint64_t owner);

  // Gives back space that was taken by Allocate or Claim. A part of it may be given back alone.
  void Free(uint64_t offset, uint64_t bytes);

  // Takes the space at `offset`, as when mounting a disk. Returns false, taking nothing, unless it
  // is all free and inside one slot.
  bool Claim(uint64_t offset, uint64_t bytes);

  uint64_t capacity_bytes() const;
  uint64_t free_bytes() const { return free_bytes_; }

 private:
  uint64_t SlotOf(uint64_t offset) const;
  uint64_t SlotStart(uint64_t slot) const;
  absl::btree_set<uint64_t>& ZoneOf(uint64_t slot);
  // Returns the free slots of the next zone that has any, or null.
  absl::btree_set<uint64_t>* NextZone();
  // Removes a train's worth of slots from their zones, and returns them with the first at the back.
  std::vector<uint64_t> SetTrainAside();
  std::optional<uint64_t> FreeSlotInNextZone();
  void AddFragment(uint64_t offset, uint64_t bytes);
  void RemoveFragment(uint64_t offset, uint64_t bytes);

  uint64_t begin_;
  uint64_t slot_count_;
  uint64_t free_bytes_;
  std::vector<absl::btree_set<uint64_t>> free_slots_by_zone_;
  size_t zone_stride_;
  size_t next_zone_ = 0;
  // The slots that are kept for each owner, the next at the back. They are in no zone meanwhile.
  absl::btree_map<uint64_t, std::vector<uint64_t>> trains_;

  // The free stretches of slots that are partly used.
  absl::btree_map<uint64_t, uint64_t> fragment_sizes_by_offset_;
  absl::btree_set<std::pair<uint64_t, uint64_t>> fragments_by_size_;
};

}  // namespace ropewalk
