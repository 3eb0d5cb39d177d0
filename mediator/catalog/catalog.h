// Titles and objects, in a KeyValueStore. Every object that may have blocks on a disk is recorded:
// as part of a title, or as "loose" while it is being written or deleted. One transaction moves it
// between the two, so a crash can neither lose a title nor leak its space. Thread-safe; may block.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "common/object_layout.h"
#include "common/rpc/wire.h"
#include "mediator/catalog/key_value_store.h"
#include "ropewalk/internal/v1/catalog.pb.h"

namespace ropewalk {

class Catalog {
 public:
  // The objects that a change has made loose.
  using Loosened = std::vector<ObjectLayout>;

  // An empty store becomes a new cluster.
  static absl::StatusOr<std::unique_ptr<Catalog>> Open(std::unique_ptr<KeyValueStore> store);

  ClusterId cluster() const { return cluster_; }
  // Never the same twice, across restarts too.
  absl::StatusOr<JobId> NextJobId();

  absl::StatusOr<wire::TitleRecord> FindTitle(const std::string& name);
  absl::Status CheckNameIsFree(const std::string& name);
  absl::StatusOr<std::vector<wire::TitleRecord>> ListTitles(const std::string& prefix,
                                                            const std::string& after, size_t limit);
  // Only an object that is part of a title.
  absl::StatusOr<ObjectLayout> FindObject(ObjectId id);

  absl::Status AddLoose(const ObjectLayout& object);
  absl::Status ForgetLoose(const std::vector<ObjectId>& objects);
  absl::StatusOr<Loosened> ListLoose();

  // Stores `title`, whose objects are either among `fresh`, which are loose, or already its own.
  absl::StatusOr<Loosened> Publish(const wire::TitleRecord& title,
                                   const std::vector<ObjectLayout>& fresh, bool overwrite,
                                   const std::string& if_etag = "");
  absl::StatusOr<Loosened> Rename(const std::string& name, const std::string& new_name,
                                  bool overwrite);
  absl::StatusOr<Loosened> Remove(const std::string& name, const std::string& if_etag);

  static std::string EtagOf(const wire::TitleRecord& title) { return HexId(title.object_id()); }

 private:
  struct StoredTitle {
    KeyValue entry;
    std::optional<wire::TitleRecord> record;
  };

  Catalog(std::unique_ptr<KeyValueStore> store, ClusterId cluster)
      : store_(std::move(store)), cluster_(cluster) {}
  absl::StatusOr<StoredTitle> ReadTitle(const std::string& name);
  // Commits, with the objects of `old` that `successor` does not use made loose.
  absl::StatusOr<Loosened> CommitReplacing(const StoredTitle& old,
                                           const wire::TitleRecord& successor,
                                           Transaction transaction);

  const std::unique_ptr<KeyValueStore> store_;
  const ClusterId cluster_;
  absl::Mutex titles_mutex_;  // Spares this process's own changes from conflicting.
  absl::Mutex ids_mutex_;
  uint64_t next_job_id_ ABSL_GUARDED_BY(ids_mutex_) = 0;
  uint64_t job_ids_end_ ABSL_GUARDED_BY(ids_mutex_) = 0;
};

}  // namespace ropewalk
