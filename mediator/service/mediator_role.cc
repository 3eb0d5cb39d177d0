#include "mediator/service/mediator_role.h"

#include "common/observe/log.h"
#include "common/values.h"
#include "mediator/catalog/catalog_file.h"
#include "mediator/etcd/etcd_store.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kLeadershipCheck = absl::Milliseconds(20);

// Hands calls to the mediator that this process runs, if it leads.
class MediatorHost : public MediatorRole {
 public:
  explicit MediatorHost(Metrics& metrics) : leading_(metrics.leading.Add({})) {}

  void AddRoutes(rpc::Router& router) override {
    for (const Mediator::Route& route : Mediator::Routes()) {
      router.AddUnary(route.path, [this, &route](const rpc::Caller& caller, absl::Cord request,
                                                 rpc::Reply reply) {
        {
          absl::ReaderMutexLock lock(&mutex_);
          if (mediator_ != nullptr)
            return route.serve(*mediator_, caller, std::move(request), std::move(reply));
        }
        const absl::Status ready = Readiness();
        reply(rpc::NotServed(
            ready.ok() ? "no mediator leads at the moment; try again"
                       : absl::StrCat("no mediator leads, so nothing can begin or change: ",
                                      ready.message())));
      });
    }
  }

  absl::Status Fault() override {
    absl::MutexLock lock(&mutex_);
    if (mediator_ != nullptr) fault_.Update(mediator_->Fault());
    return fault_;
  }

 protected:
  // Replaces the mediator. The old one answers its open calls, outside the lock, before this
  // returns.
  void SetMediator(std::unique_ptr<Mediator> mediator) {
    leading_.Set(mediator != nullptr ? 1 : 0);
    absl::ReleasableMutexLock lock(&mutex_);
    mediator_.swap(mediator);
    lock.Release();
  }

  prometheus::Gauge& leading_;
  absl::Mutex mutex_;
  std::unique_ptr<Mediator> mediator_ ABSL_GUARDED_BY(mutex_);
  absl::Status fault_ ABSL_GUARDED_BY(mutex_);
};

class EmbeddedRole final : public MediatorHost {
 public:
  EmbeddedRole(Descriptor lock, std::unique_ptr<Mediator> mediator, Metrics& metrics)
      : MediatorHost(metrics), lock_(std::move(lock)) {
    SetMediator(std::move(mediator));
  }
  ~EmbeddedRole() override { SetMediator(nullptr); }

  void Begin(std::string address) override {
    absl::MutexLock lock(&mutex_);
    mediator_->SetAddress(std::move(address));
  }
  absl::Status Readiness() override { return absl::OkStatus(); }

 private:
  const Descriptor lock_;
};

EtcdOptions OptionsOf(const EtcdAccess& etcd) { return {etcd.addresses, etcd.tls, etcd.prefix}; }

class ElectedRole final : public MediatorHost {
 public:
  ElectedRole(const EtcdAccess& etcd, rpc::LeaderChannel& leader, MediatorOptions options,
              rpc::Directory& agents, Metrics& metrics)
      : MediatorHost(metrics),
        etcd_(OptionsOf(etcd)),
        leader_(leader),
        options_(options),
        agents_(agents),
        metrics_(metrics) {}

  ~ElectedRole() override {
    stop_.Notify();
    if (thread_.joinable()) thread_.join();
  }

  void Begin(std::string address) override {
    election_.emplace(etcd_, address, [this](std::vector<std::string> all) {
      leader_.SetAddresses(std::move(all));
    });
    begun_ = true;
    thread_ = std::thread([this, address = std::move(address)] {
      while (!stop_.WaitForNotificationWithTimeout(kLeadershipCheck)) {
        if (const auto leadership = election_->leadership()) Lead(leadership, address);
      }
    });
  }

  absl::Status Readiness() override {
    return begun_ ? election_->etcd_status() : absl::UnavailableError("it is starting");
  }

 private:
  absl::Status StartMediator(const std::shared_ptr<Leadership>& leadership,
                             const std::string& address) {
    ASSIGN_OR_RETURN(auto store, OpenEtcdStore(etcd_, leadership));
    ASSIGN_OR_RETURN(auto mediator,
                     Mediator::Open(
                         std::move(store), [leadership] { return leadership->holds(); }, options_,
                         agents_, metrics_));
    mediator->SetAddress(address);
    SetMediator(std::move(mediator));
    return absl::OkStatus();
  }

  void Lead(const std::shared_ptr<Leadership>& leadership, const std::string& address) {
    const absl::Status taken = InContext("the catalog in etcd", StartMediator(leadership, address));
    if (absl::IsFailedPrecondition(taken) || absl::IsDataLoss(taken)) {
      absl::MutexLock lock(&mutex_);
      fault_ = taken;
    }
    taken.ok() ? LogInfo("this mediator leads") : LogWarning(taken.message());
    while (taken.ok() && leadership->holds() &&
           !stop_.WaitForNotificationWithTimeout(kLeadershipCheck)) {
    }
    if (taken.ok() && !leadership->holds()) LogWarning("this mediator no longer leads");
    SetMediator(nullptr);
    leadership->End();
  }

  Etcd etcd_;
  rpc::LeaderChannel& leader_;
  const MediatorOptions options_;
  rpc::Directory& agents_;
  Metrics& metrics_;
  std::optional<Election> election_;
  std::atomic<bool> begun_ = false;
  absl::Notification stop_;
  std::thread thread_;
};

absl::StatusOr<std::unique_ptr<MediatorRole>> OpenEmbedded(const std::string& path,
                                                           MediatorOptions options,
                                                           rpc::Directory& agents,
                                                           Metrics& metrics) {
  ASSIGN_OR_RETURN(Descriptor lock, LockCatalog(path));
  ASSIGN_OR_RETURN(auto store, OpenSqliteStore(path));
  ASSIGN_OR_RETURN(auto mediator,
                   Mediator::Open(std::move(store), nullptr, options, agents, metrics));
  return std::make_unique<EmbeddedRole>(std::move(lock), std::move(mediator), metrics);
}

}  // namespace

absl::StatusOr<std::unique_ptr<MediatorRole>> MediatorRole::Embedded(
    const std::string& catalog_path, MediatorOptions options, rpc::Directory& agents,
    Metrics& metrics) {
  auto role = OpenEmbedded(catalog_path, options, agents, metrics);
  RETURN_IF_ERROR(InContext(Quoted(catalog_path), role.status()));
  return role;
}

std::unique_ptr<MediatorRole> MediatorRole::Elected(const EtcdAccess& etcd,
                                                    rpc::LeaderChannel& leader,
                                                    MediatorOptions options, rpc::Directory& agents,
                                                    Metrics& metrics) {
  return std::make_unique<ElectedRole>(etcd, leader, options, agents, metrics);
}

std::shared_ptr<void> WatchMediators(const EtcdAccess& etcd, rpc::LeaderChannel& leader) {
  struct Watch {
    Watch(const EtcdAccess& access, rpc::LeaderChannel& leader)
        : etcd(OptionsOf(access)), election(etcd, "", [&leader](std::vector<std::string> all) {
            leader.SetAddresses(std::move(all));
          }) {}
    Etcd etcd;
    Election election;
  };
  return std::make_shared<Watch>(etcd, leader);
}

}  // namespace ropewalk
