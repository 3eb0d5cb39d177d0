#pragma once

// What repair should do next for an object, and on which disk. Pure.

#include <functional>
#include <optional>

#include "mediator/catalog/catalog_object.h"
#include "mediator/repair/disk_view.h"

namespace ropewalk {

struct Chore {
  // By rising urgency.
  enum class Kind {
    kRebalance,   // To a new disk that has less than its share.
    kDrain,       // Off a disk that is leaving.
    kCancelMove,  // One that was begun has lost its reason or its target.
    kMend,        // Where the column is.
    kRebuild,     // Off a disk that has been given up.
  };
  Kind kind = Kind::kMend;
  size_t column = 0;
  std::optional<DiskId> target;  // Nothing while no disk can take it.
};

// Whether a disk is still deleting the object, and so cannot take it.
using IsLeaving = std::function<bool(ObjectId, DiskId)>;

// `disks` has all of the object's disks.
std::optional<Chore> ChoreFor(const CatalogObject& object, const DiskViews& disks,
                              const IsLeaving& is_leaving);

struct ObjectHealth {
  uint64_t degraded_stripes = 0;
  uint64_t bytes_to_write = 0;  // To be whole again, on disks that are staying.
  bool unreadable = false;      // A group has more disks down than parity.
};

ObjectHealth HealthOf(const ObjectLayout& layout, const DiskViews& disks);

}  // namespace ropewalk
