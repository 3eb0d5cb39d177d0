// Chooses the disks that a new object is striped over, and the size of its blocks. Pure.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/object_layout.h"

namespace ropewalk {

// A disk that a new object may be placed on.
struct DiskRoom {
  DiskId id{};
  std::string agent;
  uint64_t free_bytes = 0;
};

struct PlacementRequest {
  ObjectId id{};
  std::optional<uint64_t> size_bytes;  // Nothing if it is not known yet.
  // Keeps a small object in full-sized blocks. Otherwise it is cut up, so that its readers draw on
  // several disks.
  bool keep_together = false;
  // A recording takes one group, so that it loads its disks evenly all the time.
  bool recording = false;
  // Counts objects, so that their first blocks fall on each disk in turn.
  uint64_t turn = 0;
  Redundancy redundancy;
};

// Returns the redundancy that suits so many disks: a mirror on two, one parity member on three to
// ten, and two beyond.
Redundancy DefaultRedundancy(size_t disks);

// Returns a layout that stripes over every disk that has room for its part, with a stripe's members
// and neighbouring blocks at different agents where that can be. With parity it takes whole groups,
// and leaves a disk out where there is one to spare, for a lost member to be rebuilt on. Returns
// nothing if the object does not fit.
std::optional<ObjectLayout> PlaceObject(const PlacementRequest& request,
                                        std::vector<DiskRoom> disks);

}  // namespace ropewalk
