#pragma once

#include "server/broker/footage.h"

namespace ropewalk {

// A JPEG of the key frame at or before `at`, made in spare time.
Task<absl::StatusOr<std::string>> MakeThumbnail(Broker& broker, Footage footage, absl::Duration at,
                                                uint64_t token);

}  // namespace ropewalk
