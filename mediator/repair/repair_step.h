#pragma once

// What repair should do next for an object, and on which disk. Pure.

#include <functional>
#include <optional>

#include "mediator/catalog/catalog_object.h"
#include "mediator/disks/disk_view.h"

namespace ropewalk {

// Writing one column of an object to one disk, or calling off such a write.
struct RepairStep {
  // By rising urgency.
  enum class Kind {
    kRebalance,   // Move it to a new disk that has less than its share.
    kDrain,       // Move it off a disk that is leaving.
    kCancelMove,  // Call off a move that has lost its reason or its target.
    kMend,        // Rewrite its lost blocks where it is.
    kRebuild,     // Rebuild it away from a disk that has been given up.
  };
  Kind kind = Kind::kMend;
  size_t column = 0;
  std::optional<DiskId> target;  // Nothing while no disk can take it.
};

// Whether a disk is still deleting the object, and so cannot take it.
using IsDeleting = std::function<bool(ObjectId, DiskId)>;

// Returns the object's most urgent step, preferring one that has a target; nothing if the object
// needs none. `disks` has all of the object's disks.
std::optional<RepairStep> NextRepairStep(const CatalogObject& object, const DiskViews& disks,
                                         const IsDeleting& is_deleting);

struct ObjectHealth {
  uint64_t degraded_stripes = 0;
  uint64_t bytes_to_write = 0;  // For it to be whole, and only on disks that are staying.
  bool unreadable = false;      // A group has more disks down than parity.
};

// Returns how far the object is from being whole. `disks` has all of the object's disks.
ObjectHealth HealthOf(const ObjectLayout& layout, const DiskViews& disks);

}  // namespace ropewalk
