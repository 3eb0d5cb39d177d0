// The mediator role of a process: its catalog, its RPCs and the threads that answer them.
#pragma once

#include <memory>
#include <string>

#include <optional>
#include "common/observe/metrics.h"
#include "common/redundancy.h"
#include "common/rpc/directory.h"
#include "common/rpc/router.h"

namespace ropewalk {

// The oldest recordings are removed while any is older than this, or all together are larger.
struct Retention {
  absl::Duration age = absl::InfiniteDuration();
  std::optional<uint64_t> bytes;
};

struct MediatorOptions {
  std::string catalog_path;
  std::optional<Redundancy> redundancy;  // Of new titles; by default what suits the disks.
  absl::Duration rebuild_after;          // For a disk that is offline.
  Retention retention;
};

class MediatorRole {
 public:
  // `agents` and `metrics` outlive the role.
  static absl::StatusOr<std::unique_ptr<MediatorRole>> Open(const MediatorOptions& options,
                                                            rpc::Directory& agents,
                                                            Metrics& metrics);
  // Answers the calls that are open. Its routes must get no more.
  virtual ~MediatorRole() = default;

  virtual void AddRoutes(rpc::Router& router) = 0;
  // Not OK once it must stop, because its catalog is older than the disks. Thread-safe.
  virtual absl::Status Fault() = 0;
};

}  // namespace ropewalk
