#pragma once
// The mediator role of a process. On an embedded catalog it always leads. On etcd it stands by, and
// runs a Mediator for as long as it is elected.

#include <memory>

#include "common/rpc/credentials.h"
#include "common/rpc/leader_channel.h"
#include "mediator/service/mediator.h"

namespace ropewalk {

struct EtcdAccess {
  std::string addresses;  // With commas.
  std::optional<rpc::Tls> tls;
  std::string prefix;
};

class MediatorRole {
 public:
  // `agents` and `metrics` outlive the role.
  static absl::StatusOr<std::unique_ptr<MediatorRole>> Embedded(const std::string& catalog_path,
                                                                MediatorOptions options,
                                                                rpc::Directory& agents,
                                                                Metrics& metrics);
  // So does `leader`, which it keeps told of the mediators.
  static std::unique_ptr<MediatorRole> Elected(const EtcdAccess& etcd, rpc::LeaderChannel& leader,
                                               MediatorOptions options, rpc::Directory& agents,
                                               Metrics& metrics);
  // Answers the calls that are open. Its routes must get no more.
  virtual ~MediatorRole() = default;

  virtual void AddRoutes(rpc::Router& router) = 0;
  // Once it is known where others reach it.
  virtual void Begin(std::string address) = 0;

  // These two are thread-safe. Not OK once it must stop, as when its catalog is older than the
  // disks.
  virtual absl::Status Fault() = 0;
  // OK if it leads, or could.
  virtual absl::Status Readiness() = 0;
};

// For a process without the role: keeps `leader` told of the mediators, while what is returned
// lives.
std::shared_ptr<void> WatchMediators(const EtcdAccess& etcd, rpc::LeaderChannel& leader);

}  // namespace ropewalk
