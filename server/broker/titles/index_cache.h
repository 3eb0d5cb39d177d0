#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "client/transfer/job_writer.h"
#include "common/async/workers.h"
#include "server/broker/titles/index_load.h"
#include "server/media/index/built_index.h"

namespace ropewalk {

// Stores and loads titles' indexes, and keeps the most recently used in memory, up to a size. Used
// on the broker's loop.
class IndexCache {
 public:
  using Result = IndexLoad::Result;

  // `agent` outlives it.
  IndexCache(DistributionAgent& agent, uint64_t most_bytes)
      : agent_(agent), most_bytes_(most_bytes) {}

  // Returns a sealed title's index. Sessions that ask for one index at the same time share one
  // read. Fails with FAILED_PRECONDITION if the title is not media. If the read gets no
  // reservation and outlasts `patience`, this fails with that refusal, and the read goes on.
  Task<Result> Get(const wire::TitleRecord& title, absl::Duration patience);

  // Writes `built` to the disks as a new object, describes that in `indexing`, and keeps the index
  // in memory. The object is deleted unless it is published before the returned writer is dropped.
  Task<absl::StatusOr<std::shared_ptr<JobWriter>>> Store(std::string title, BuiltIndex built,
                                                         wire::Indexing& indexing);

  // Drops the title's index from memory, if it is there.
  void Forget(const std::string& title);

 private:
  struct Entry {
    std::string title;
    ObjectId object;  // The object that the index is stored as.
    std::shared_ptr<const MediaIndex> index;
  };

  Task<> RunLoad(wire::TitleRecord title, std::shared_ptr<IndexLoad> load);
  Task<Result> Read(const wire::TitleRecord& title, IndexLoad& load);
  // Keeps the index in place of the title's previous one, and drops others to make room.
  void Keep(const std::string& title, ObjectId object, std::shared_ptr<const MediaIndex> index);

  DistributionAgent& agent_;
  const uint64_t most_bytes_;
  uint64_t bytes_ = 0;
  std::list<Entry> by_use_;  // The most recently used comes first.
  absl::flat_hash_map<std::string, std::list<Entry>::iterator> by_title_;
  absl::flat_hash_map<ObjectId, std::shared_ptr<IndexLoad>> loading_;
  Workers parser_{1};
};

}  // namespace ropewalk
