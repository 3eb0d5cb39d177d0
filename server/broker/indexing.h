// Indexes a stored object, in spare time, and publishes it with what was found.
#pragma once

#include "server/broker/broker.h"

namespace ropewalk {

// `head` is the object's first kSniffBytes. A file that cannot be indexed is published all the
// same, with a warning. `writer`, if given, is the job that sealed the object: nothing is published
// once it has ended.
Task<absl::StatusOr<v1::Title>> IndexAndPublish(Broker& broker, wire::PublishRequest request,
                                                uint64_t size_bytes, std::string head,
                                                const HeldJob* writer);

// The same for a title that exists.
Task<absl::StatusOr<v1::Title>> Reindex(Broker& broker, std::string name);

}  // namespace ropewalk
