#pragma once

#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/disk.pb.h"
#include "storage_agent/store/block_map.h"

namespace ropewalk {

// Up to `most` of the objects after `after` that have blocks or a label, and the catalog mark. The
// labels themselves are left empty unless `with_labels`.
wire::DiskInventory MakeInventory(const DiskContents& contents, ObjectId after, size_t most,
                                  bool with_labels);

}  // namespace ropewalk
