#pragma once

#include "absl/status/statusor.h"
#include "server/media/indexing/title_reader.h"
#include "server/media/packet_table.h"

namespace ropewalk::media {

// Demultiplexes the whole title and lists its packets. Call it only inside the sandbox.
absl::StatusOr<StoredIndex> ScanTitle(TitleReader& title);

}  // namespace ropewalk::media
