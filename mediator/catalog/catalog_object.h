#pragma once

// An object as the catalog records it. A value.

#include <optional>
#include <string>

#include "common/check.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/catalog.pb.h"

namespace ropewalk {

struct CatalogObject {
  // A column that is being copied to another disk.
  struct Move {
    size_t column = 0;
    DiskId to{};
  };

  ObjectLayout layout;
  uint64_t revision = 0;  // Of its last change; its disks need a label as new.
  std::string title;      // The title that owns it; empty while it is loose.
  std::optional<Move> move;

  // Whether the object is part of no title, because it is being written or deleted.
  bool loose() const { return title.empty(); }
  // Returns the layout's disks, and the disk that a column is being copied to.
  std::vector<DiskId> DisksWithBlocks() const {
    std::vector<DiskId> disks = layout.disks;
    if (move) disks.push_back(move->to);
    return disks;
  }
  // Whether the disk is one of DisksWithBlocks.
  bool MayHaveBlocksOn(DiskId disk) const {
    return layout.Uses(disk) || (move && move->to == disk);
  }

  // Returns the form that is stored in the catalog and in labels.
  wire::ObjectRecord ToRecord() const {
    wire::ObjectRecord record = ToWire(layout);
    record.set_revision(revision);
    record.set_title(title);
    if (!move) return record;
    record.mutable_move()->set_column(move->column);
    record.mutable_move()->set_to_disk_id(Raw(move->to));
    return record;
  }

  // Fails if the layout makes no sense. A move of a column that does not exist is dropped.
  static absl::StatusOr<CatalogObject> FromRecord(const wire::ObjectRecord& record) {
    CatalogObject object{{}, record.revision(), record.title()};
    ASSIGN_OR_RETURN(object.layout, FromWire(record));
    if (record.has_move() && record.move().column() < object.layout.disks.size()) {
      object.move = {record.move().column(), DiskId{record.move().to_disk_id()}};
    }
    return object;
  }
};

}  // namespace ropewalk
