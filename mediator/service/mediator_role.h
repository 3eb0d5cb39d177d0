// The mediator role of a process: its catalog, its RPCs and the threads that answer them.
#pragma once

#include <memory>
#include <string>

#include "common/observe/metrics.h"
#include "common/rpc/router.h"

namespace ropewalk {

class MediatorRole {
 public:
  // `metrics` outlives the role.
  static absl::StatusOr<std::unique_ptr<MediatorRole>> Open(const std::string& catalog_path,
                                                            Metrics& metrics);
  // Answers the calls that are open. Its routes must get no more.
  virtual ~MediatorRole() = default;

  virtual void AddRoutes(rpc::Router& router) = 0;
};

}  // namespace ropewalk
