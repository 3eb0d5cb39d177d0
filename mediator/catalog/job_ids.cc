#include "mediator/catalog/job_ids.h"

#include "mediator/catalog/keys.h"
#include "ropewalk/internal/v1/catalog.pb.h"

namespace ropewalk {
namespace {

constexpr uint64_t kJobIdsAtATime = 10'000;

}  // namespace

absl::StatusOr<JobId> JobIds::Next() {
  absl::MutexLock lock(&mutex_);
  if (next_ == batch_end_) {
    ASSIGN_OR_RETURN(const KeyValue entry, store_.Get(catalog_keys::kCluster));
    ASSIGN_OR_RETURN(auto cluster, catalog_keys::Parse<wire::ClusterRecord>(entry));
    const uint64_t first = cluster.unused_job_id();
    cluster.set_unused_job_id(first + kJobIdsAtATime);
    Transaction transaction;
    transaction.Require(entry);
    transaction.Put(catalog_keys::kCluster, cluster.SerializeAsString());
    RETURN_IF_ERROR(store_.Commit(transaction));
    next_ = first;
    batch_end_ = cluster.unused_job_id();
  }
  return JobId{next_++};
}

}  // namespace ropewalk
