#pragma once
// The file of an embedded catalog.

#include <string>

#include "absl/status/statusor.h"
#include "common/descriptor.h"
#include "common/errors.h"

namespace ropewalk {

// Locks the catalog at `path` against other processes, until the result is closed. Two mediators on
// one catalog would each delete the objects that the other is writing.
absl::StatusOr<Descriptor> LockCatalog(const std::string& path);

// Renames a catalog's file, and SQLite's log files with it. An empty `to` deletes them.
absl::Status MoveCatalogFile(const std::string& from, const std::string& to);
// Renames the catalog at `path` to an unused name, and returns that. Returns an empty name if there
// is no such file.
absl::StatusOr<std::string> SetCatalogAside(const std::string& path);

}  // namespace ropewalk
