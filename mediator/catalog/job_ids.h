// Numbers jobs and bookings. Thread-safe.
#pragma once

#include "absl/synchronization/mutex.h"
#include "common/units.h"
#include "mediator/catalog/key_value_store.h"

namespace ropewalk {

class JobIds {
 public:
  // `store` holds a catalog, and outlives this.
  explicit JobIds(KeyValueStore& store) : store_(store) {}

  // Returns an id that this catalog has never given, even before a restart. Ids are claimed from
  // the store in batches, so the first call blocks on a commit and most others do not.
  absl::StatusOr<JobId> Next();

 private:
  KeyValueStore& store_;
  absl::Mutex mutex_;
  uint64_t next_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t batch_end_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace ropewalk
