#pragma once
// The mediator role of a process. On an embedded catalog it always leads. On etcd it stands by, and
// runs a Mediator for as long as it is elected.

#include <memory>

#include "common/rpc/credentials.h"
#include "common/rpc/leader_channel.h"
#include "mediator/service/mediator.h"

namespace ropewalk {

struct EtcdAccess {
  std::string addresses;  // Separated by commas.
  std::optional<rpc::Tls> tls;
  std::string prefix;  // Of every key that this cluster keeps in etcd.
};

class MediatorRole {
 public:
  // Locks and opens the catalog file at `catalog_path`, and leads at once. `agents` and `metrics`
  // outlive the role.
  static absl::StatusOr<std::unique_ptr<MediatorRole>> Embedded(const std::string& catalog_path,
                                                                MediatorOptions options,
                                                                rpc::Directory& agents,
                                                                Metrics& metrics);
  // Returns a role that stands for election once Begin is called. It keeps `leader` supplied with
  // the mediators' addresses. `leader`, `agents` and `metrics` outlive the role.
  static std::unique_ptr<MediatorRole> Elected(const EtcdAccess& etcd, rpc::LeaderChannel& leader,
                                               MediatorOptions options, rpc::Directory& agents,
                                               Metrics& metrics);
  // Answers the calls that are under way. The router must send the role no more.
  virtual ~MediatorRole() = default;

  // Adds the mediator's RPCs to `router`. They are refused as not served while this role does not
  // lead.
  virtual void AddRoutes(rpc::Router& router) = 0;
  // Gives the role the address at which other processes reach it. Call it once.
  virtual void Begin(std::string address) = 0;

  // Returns an error once the process must stop, as when the catalog is older than the disks.
  // Thread-safe.
  virtual absl::Status Fault() = 0;
  // Returns OK if the role leads or could be elected, and otherwise why not. Thread-safe.
  virtual absl::Status Readiness() = 0;
};

// For a process without the role: keeps `leader` supplied with the mediators' addresses, for as
// long as the result lives.
std::shared_ptr<void> WatchMediators(const EtcdAccess& etcd, rpc::LeaderChannel& leader);

}  // namespace ropewalk
