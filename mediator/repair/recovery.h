#pragma once

// Rebuilding the catalog from the labels on the disks.

#include <string>
#include <vector>

#include "mediator/catalog/catalog_object.h"
#include "ropewalk/internal/v1/disk.pb.h"

namespace ropewalk {

struct RecoveredCatalog {
  ClusterId cluster{};
  std::vector<wire::EpochRecord> epochs;
  std::vector<wire::DiskRecord> disks;
  std::vector<CatalogObject> objects;
  std::vector<wire::TitleRecord> titles;  // By name.
  // Titles that need more of the disks that were not given than parity makes up for.
  std::vector<std::string> unreadable_titles;
};

// Returns the catalog that the newest labels on `disks` describe; their order does not matter. It
// touches no file.
absl::StatusOr<RecoveredCatalog> RecoverCatalog(const std::vector<wire::DiskInventory>& disks);

// Writes the catalog to a SQLite file at `path`, durably. A catalog that is there is kept under
// another name, which is returned.
absl::StatusOr<std::string> InstallCatalog(const RecoveredCatalog& catalog,
                                           const std::string& path);

}  // namespace ropewalk
