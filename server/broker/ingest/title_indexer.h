#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "client/transfer/job_reader.h"
#include "server/broker/ingest/live_indexer.h"
#include "server/broker/titles/index_cache.h"

namespace ropewalk {

// Indexes stored objects, in spare time and in child processes, and publishes them as titles with
// what was found. A file that cannot be indexed is published all the same, with a warning. Used on
// the broker's loop.
class TitleIndexer {
 public:
  // The references outlive it. `background` is for checking long indexes.
  TitleIndexer(DistributionAgent& agent, IndexCache& indexes, const ChildLauncher& children,
               Workers& background)
      : agent_(agent), indexes_(indexes), children_(children), background_(background) {}

  // Indexes the sealed object that `request` names, and publishes it. `head` is the object's first
  // kSniffBytes. `upload` is null, or the seat of the job that wrote the object, in which case
  // nothing is published once that has ended.
  Task<absl::StatusOr<v1::Title>> IndexAndPublish(wire::PublishRequest request, uint64_t size_bytes,
                                                  std::string head, const Seat* upload);

  // Gives a sealed recording the index that `indexer`, which has finished, made of it.
  Task<absl::StatusOr<v1::Title>> PublishRecordingIndex(std::string name, ObjectId object,
                                                        uint64_t size_bytes,
                                                        const LiveIndexer& indexer);

  // Indexes an existing title anew. Fails for an edit, and for a title that is still growing.
  Task<absl::StatusOr<v1::Title>> Reindex(std::string name);

 private:
  Task<absl::StatusOr<std::shared_ptr<JobReader>>> ReadFirst(uint64_t bytes,
                                                             const std::string& name,
                                                             ObjectId object);
  Task<absl::StatusOr<BuiltIndex>> Build(const wire::PublishRequest& title, uint64_t size,
                                         const Seat* upload);
  // Stores the index and publishes the title. An index that could not be made becomes a warning.
  Task<absl::StatusOr<v1::Title>> Publish(wire::PublishRequest request,
                                          absl::StatusOr<BuiltIndex> built, const Seat* upload);
  // Indexes a recording as it was indexed while it came, so that its times stay what editors saw.
  Task<absl::StatusOr<v1::Title>> ReindexRecording(wire::TitleRecord title);

  DistributionAgent& agent_;
  IndexCache& indexes_;
  const ChildLauncher& children_;
  Workers& background_;
  Workers child_servers_{2};  // Each thread serves one child process's reads.
};

}  // namespace ropewalk
