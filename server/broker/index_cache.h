// The indexes of the titles played most recently, up to a size. Used on the broker's loop.
#pragma once

#include <list>
#include <memory>

#include "absl/container/flat_hash_map.h"
#include "client/transfer/distribution_agent.h"
#include "common/async/workers.h"
#include "server/media/index/media_index.h"

namespace ropewalk {

class IndexCache {
 public:
  using Result = absl::StatusOr<std::shared_ptr<const MediaIndex>>;

  IndexCache(DistributionAgent& agent, uint64_t most_bytes)
      : agent_(agent), most_bytes_(most_bytes) {}

  // Sessions that ask for one index at the same time share one read.
  Task<Result> Get(const wire::TitleRecord& title);

  // Keeps an index that has just been stored as `object`, in place of the title's last.
  void Add(const std::string& title, ObjectId object, std::shared_ptr<const MediaIndex> index);
  void Forget(const std::string& title);

 private:
  struct Kept {
    std::string title;
    ObjectId object;
    std::shared_ptr<const MediaIndex> index;
  };
  struct Loading {
    std::optional<Result> result;
    Signal done;
  };

  Task<Result> Load(const wire::TitleRecord& title);

  DistributionAgent& agent_;
  const uint64_t most_bytes_;
  uint64_t bytes_ = 0;
  std::list<Kept> by_use_;                                            // The most recent first.
  absl::flat_hash_map<std::string, std::list<Kept>::iterator> kept_;  // By title.
  absl::flat_hash_map<ObjectId, std::shared_ptr<Loading>> loading_;
  Workers parser_{1};
};

}  // namespace ropewalk
