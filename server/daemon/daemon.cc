#include "server/daemon/daemon.h"

#include <malloc.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <future>

#include "absl/synchronization/mutex.h"
#include "common/errors.h"
#include "common/observe/log.h"
#include "common/rpc/grpc_server.h"
#include "common/values.h"
#include "mediator/service/mediator_role.h"
#include "server/broker/broker.h"
#include "server/http/routes.h"
#include "storage_agent/service/agent_role.h"

namespace ropewalk {
namespace {

namespace fs = std::filesystem;

constexpr uint64_t kDefaultDiskBytes = 32 * kGiB;
// A disk that hangs must not hold the process for ever. Stopping abruptly loses nothing
// acknowledged.
constexpr unsigned kSecondsToStop = 20;
constexpr absl::Duration kDefaultRebuildAfter = absl::Seconds(30);
constexpr absl::Duration kDefaultScrubPeriod = absl::Hours(14 * 24);

absl::StatusOr<std::vector<DiskOptions>> DisksOf(const Settings& settings) {
  std::vector<DiskOptions> disks;
  disks.reserve(settings.disks.size());
  for (const std::string& path : settings.disks)
    disks.push_back({path, settings.disk_size, settings.policy, settings.use_io_uring});
  if (!disks.empty()) return disks;
  ASSIGN_OR_RETURN(const fs::path file, InDataDirectory(settings, kDefaultDiskFile));
  std::error_code unknown;
  const uint64_t size = std::min(
      kDefaultDiskBytes, RoundDown(fs::space(file.parent_path(), unknown).available / 2, kMiB));
  disks.push_back(
      {file, settings.disk_size.value_or(size), settings.policy, settings.use_io_uring});
  return disks;
}

Address AdvertisedAddress(const Settings& settings, int grpc_port) {
  Address address = settings.advertise.value_or(Address{settings.grpc.host, grpc_port});
  char name[256] = {};
  if ((address.host == "0.0.0.0" || address.host == "[::]") &&
      gethostname(name, sizeof(name) - 1) == 0)
    address.host = name;
  return address;
}

void PrepareProcess(const sigset_t& signals) {
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  rlimit files = {};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  // Payload is freed on another thread than the one that received it; with an arena for each
  // thread, every one of them would grow to the peak.
  mallopt(M_ARENA_MAX, 2);
  // Debian's Abseil would otherwise trace the order of every lock taken, gRPC's included.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}

class Daemon {
 public:
  explicit Daemon(const Settings& settings) : settings_(settings) {}

  // Clients are sent away first; then the disks finish, and the mediator hears them to the end.
  ~Daemon() {
    alarm(kSecondsToStop);
    stopping_ = true;
    if (joining_.valid()) joining_.wait();
    loop_.Stop();
    grpc_.reset();
    if (agent_ != nullptr) agent_->Stop();
    mediator_.reset();  // It calls the agent.
  }

  // Whatever can be refused is tried before any disk is written to.
  absl::Status Start() {
    ASSIGN_OR_RETURN(http::Listener listener,
                     http::Listen(settings_.http.host, settings_.http.port));
    // gRPC does not say why it cannot listen, and by then the disks would be open.
    RETURN_IF_ERROR(http::Listen(settings_.grpc.host, settings_.grpc.port).status());
    RETURN_IF_ERROR(OpenRoles());
    ASSIGN_OR_RETURN(grpc_, rpc::GrpcServer::Start(settings_.grpc.text(), router_));
    const std::string address = AdvertisedAddress(settings_, grpc_->port()).text();
    directory_.AddLocal(address, router_);
    if (broker_ != nullptr) loop_.RunAndWait([&] { broker_->Begin(address); });
    LogInfo(absl::StrCat("Ropewalk " ROPEWALK_VERSION " serves gRPC on ", settings_.grpc.host, ":",
                         grpc_->port(), " and HTTP on ", settings_.http.host, ":", listener.port));
    http::Serve(loop_, std::move(listener),
                http::RoutesOf({metrics_, [this] { return Readiness(); }, broker_.get()}),
                metrics_);
    if (agent_ != nullptr) {
      joining_ = std::async(std::launch::async, [this, address] {
        return agent_->Join(
            Mediator(),
            {address, settings_.bus_rate, settings_.scrub_every.value_or(kDefaultScrubPeriod)},
            stopping_);
      });
    }
    return absl::OkStatus();
  }

  absl::Status Serve(const sigset_t& signals, const ReadSettings& reread) {
    const timespec tick{.tv_nsec = 50'000'000};
    for (bool was_ready = false, hung_up = false;;) {
      const int signal = sigtimedwait(&signals, nullptr, &tick);
      if (signal == SIGTERM || signal == SIGINT) break;
      hung_up |= signal == SIGHUP;
      if (mediator_ != nullptr) RETURN_IF_ERROR(mediator_->Fault());
      if (agent_ != nullptr && !joining_.valid() && std::exchange(hung_up, false)) {
        joining_ = std::async(std::launch::async, [this, &reread] {
          const absl::Status added = AddDisks(reread);
          if (!added.ok()) LogWarning(absl::StrCat("cannot add disks: ", added.message()));
          return absl::OkStatus();
        });
      }
      if (joining_.valid() &&
          joining_.wait_for(std::chrono::seconds(0)) == std::future_status::ready) {
        RETURN_IF_ERROR(joining_.get());
      }
      const absl::Status ready = Readiness();
      if (std::exchange(was_ready, ready.ok()) == ready.ok()) continue;
      grpc_->SetServing(ready.ok());
      ready.ok() ? LogInfo("ready") : LogWarning(ready.message());
    }
    LogInfo("stopping");
    return absl::OkStatus();
  }

 private:
  absl::Status AddDisks(const ReadSettings& reread) {
    LogInfo("looking for new disks in the settings");
    ASSIGN_OR_RETURN(const Settings settings, reread());
    ASSIGN_OR_RETURN(const std::vector<DiskOptions> disks, DisksOf(settings));
    return agent_->AddDisks(disks, stopping_);
  }

  absl::Status OpenRoles() {
    if (settings_.agent_role) {
      ASSIGN_OR_RETURN(const std::vector<DiskOptions> disks, DisksOf(settings_));
      ASSIGN_OR_RETURN(agent_, AgentRole::Open(disks, metrics_));
      agent_->AddRoutes(router_);
    }
    if (settings_.mediator_role) {
      MediatorOptions options{
          "",
          settings_.redundancy,
          settings_.rebuild_after.value_or(kDefaultRebuildAfter),
          {settings_.retain_for.value_or(absl::InfiniteDuration()), settings_.retain_size}};
      ASSIGN_OR_RETURN(options.catalog_path, InDataDirectory(settings_, kCatalogFile));
      ASSIGN_OR_RETURN(mediator_, MediatorRole::Open(options, directory_, metrics_));
      mediator_->AddRoutes(router_);
    }
    if (settings_.broker_role) {
      BrokerOptions options{.child_command = {"/proc/self/exe", kChildArgument},
                            .mediator_address = settings_.mediator};
      options.limits.memory_bytes = settings_.memory.value_or(options.limits.memory_bytes);
      options.limits.link_rate = settings_.link_rate.value_or(options.limits.link_rate);
      // The broker calls the mediator at once, so the loop waits until the router is complete.
      loop_.RunAndWait([&] {
        broker_ =
            std::make_unique<Broker>(loop_, Mediator(), directory_, std::move(options), metrics_);
        broker_->AddRoutes(router_);
      });
    }
    return absl::OkStatus();
  }

  rpc::Channel& Mediator() {
    return settings_.mediator_role ? router_ : directory_.To(settings_.mediator);
  }

  absl::Status Readiness() const {
    if (agent_ != nullptr && !agent_->joined()) {
      return absl::UnavailableError(
          "not ready: the disks are being prepared, or the mediator does not answer");
    }
    if (broker_ != nullptr && !broker_->agent().ready()) {
      return absl::UnavailableError(
          "not ready: no disk is online, or the mediator does not answer");
    }
    return absl::OkStatus();
  }

  const Settings& settings_;
  Metrics metrics_;
  Loop loop_;
  rpc::Router router_;
  rpc::Directory directory_;
  std::unique_ptr<MediatorRole> mediator_;
  std::unique_ptr<AgentRole> agent_;
  std::unique_ptr<Broker> broker_;
  std::unique_ptr<rpc::GrpcServer> grpc_;
  std::atomic<bool> stopping_ = false;
  std::future<absl::Status> joining_;
};

}  // namespace

absl::Status RunDaemon(const Settings& settings, const ReadSettings& reread) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGHUP);
  PrepareProcess(signals);
  Daemon daemon(settings);
  RETURN_IF_ERROR(daemon.Start());
  return daemon.Serve(signals, reread);
}

}  // namespace ropewalk
