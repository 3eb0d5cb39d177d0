#pragma once

#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/disk.pb.h"
#include "storage_agent/store/block_map.h"

namespace ropewalk {

// Returns the catalog mark, and up to `most` of the objects that have blocks or a label, in the
// order of their ids from the first above `after`. Unless `with_labels`, each label is present but
// empty.
wire::DiskInventory MakeInventory(const DiskContents& contents, ObjectId after, size_t most,
                                  bool with_labels);

}  // namespace ropewalk
