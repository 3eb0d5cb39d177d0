#pragma once
// The file of an embedded catalog.

#include <string>

#include "absl/status/statusor.h"
#include "common/descriptor.h"
#include "common/errors.h"

namespace ropewalk {

// Two mediators on one catalog would each collect the objects that the other is writing.
absl::StatusOr<Descriptor> LockCatalog(const std::string& path);

// With its log. An empty `to` deletes it.
absl::Status MoveCatalogFile(const std::string& from, const std::string& to);
// Gives it an unused name, which is returned; none if there is no such file.
absl::StatusOr<std::string> SetCatalogAside(const std::string& path);

}  // namespace ropewalk
