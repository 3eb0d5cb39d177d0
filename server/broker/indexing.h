// Indexes a stored object, in spare time, and publishes it with what was found.
#pragma once

#include "client/transfer/job_writer.h"
#include "server/broker/broker.h"
#include "server/broker/recording/live_indexer.h"
#include "server/sandbox/indexer/build_index.h"

namespace ropewalk {

// `head` is the object's first kSniffBytes. A file that cannot be indexed is published all the
// same, with a warning. `writer`, if given, is the job that sealed the object: nothing is published
// once it has ended.
Task<absl::StatusOr<v1::Title>> IndexAndPublish(Broker& broker, wire::PublishRequest request,
                                                uint64_t size_bytes, std::string head,
                                                const HeldJob* writer);

// Stores the index as a new object, and fills in `indexing`. The job that is returned holds the
// object until it is published.
Task<absl::StatusOr<std::shared_ptr<JobWriter>>> StoreIndex(Broker& broker, std::string name,
                                                            BuiltIndex built,
                                                            wire::Indexing& indexing);

// Gives a sealed recording what an indexer that has finished made of it.
Task<absl::StatusOr<v1::Title>> PublishRecordingIndex(Broker& broker, std::string name,
                                                      ObjectId object, uint64_t size_bytes,
                                                      const LiveIndexer& indexer);

// Indexes anew a title that exists.
Task<absl::StatusOr<v1::Title>> Reindex(Broker& broker, std::string name);

}  // namespace ropewalk
