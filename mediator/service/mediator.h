#pragma once
// A mediator that leads: its catalog, its RPCs and the threads that answer them.

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "common/observe/metrics.h"
#include "common/redundancy.h"
#include "common/rpc/directory.h"
#include "common/rpc/router.h"
#include "mediator/catalog/key_value_store.h"

namespace ropewalk {

// The oldest recordings are removed while any is older than this, or all together are larger.
struct Retention {
  absl::Duration age = absl::InfiniteDuration();
  std::optional<uint64_t> bytes;
};

struct MediatorOptions {
  std::optional<Redundancy> redundancy;  // Of new titles; by default what suits the disks.
  absl::Duration rebuild_after;          // For a disk that is offline.
  Retention retention;
};

class Mediator {
 public:
  // One RPC. `serve` does not block, and never replies on the calling thread.
  struct Route {
    const char* path;
    std::function<void(Mediator&, const rpc::Caller&, absl::Cord request, rpc::Reply reply)> serve;
  };
  // Returns the mediator's RPCs, which are the same for every instance.
  static const std::vector<Route>& Routes();

  // Opens the catalog in `store` and starts the threads. The mediator answers nothing once `leads`
  // returns false; pass null if no other could ever lead. `agents` and `metrics` outlive it.
  static absl::StatusOr<std::unique_ptr<Mediator>> Open(std::unique_ptr<KeyValueStore> store,
                                                        std::function<bool()> leads,
                                                        const MediatorOptions& options,
                                                        rpc::Directory& agents, Metrics& metrics);
  // Answers the calls that are under way, and stops the threads.
  virtual ~Mediator() = default;

  // Sets the leader's address that Status gives. Thread-safe.
  virtual void SetAddress(std::string address) = 0;
  // Returns an error once the catalog has proved older than the disks. Thread-safe.
  virtual absl::Status Fault() = 0;
};

}  // namespace ropewalk
