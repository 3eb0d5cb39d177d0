#pragma once

// Brings a catalog of an earlier format version up to the present one.

#include "absl/status/status.h"
#include "mediator/catalog/key_value_store.h"

namespace ropewalk {

// Migrates the catalog in `store`, if it needs it. An unknown version is refused untouched. A
// migration that is cut short is safely run again.
absl::Status MigrateCatalog(KeyValueStore& store);

}  // namespace ropewalk
