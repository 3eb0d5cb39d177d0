#include "server/daemon/daemon.h"

#include <malloc.h>
#include <sys/resource.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <future>

#include "absl/strings/str_split.h"
#include "absl/synchronization/mutex.h"
#include "common/access/rules.h"
#include "common/errors.h"
#include "common/observe/log.h"
#include "common/rpc/grpc_server.h"
#include "common/values.h"
#include "mediator/service/mediator_role.h"
#include "server/daemon/broker_role.h"

#include "server/daemon/idle_detector.h"
#include "server/daemon/key_fetcher.h"
#include "server/daemon/ports.h"
#include "storage_agent/service/agent_role.h"

namespace ropewalk {
namespace {

namespace fs = std::filesystem;

constexpr uint64_t kDefaultDiskBytes = 32 * kGiB;
// A disk that hangs must not hold the process for ever. Stopping abruptly loses nothing
// acknowledged.
constexpr unsigned kSecondsToStop = 20;
constexpr timespec kSignalTick{.tv_nsec = 50'000'000};
constexpr absl::Duration kDefaultRebuildAfter = absl::Seconds(30);
constexpr absl::Duration kDefaultScrubPeriod = absl::Hours(14 * 24);

absl::StatusOr<std::vector<DiskOptions>> DisksOf(const Settings& settings) {
  std::vector<std::string> paths = settings.disks;
  std::optional<uint64_t> size = settings.disk_size;
  if (paths.empty()) {
    ASSIGN_OR_RETURN(const fs::path file, InDataDirectory(settings, kDefaultDiskFile));
    std::error_code unknown;
    size = size.value_or(std::min(
        kDefaultDiskBytes, RoundDown(fs::space(file.parent_path(), unknown).available / 2, kMiB)));
    paths.push_back(file);
  }
  std::vector<DiskOptions> disks;
  for (const std::string& path : paths) {
    disks.push_back({path, size, settings.policy, settings.use_io_uring});
    if (settings.disk_model) disks.back().pace = {*settings.disk_model};
  }
  return disks;
}

// etcd holds the secret that tokens are signed with, so a secured server must secure etcd too.
absl::StatusOr<EtcdAccess> EtcdOf(const Settings& settings) {
  EtcdAccess etcd{.addresses = settings.etcd,
                  .prefix = settings.etcd_prefix.value_or(kDefaultEtcdPrefix)};
  if (!settings.etcd_tls.empty()) {
    ASSIGN_OR_RETURN(etcd.tls, rpc::ReadTlsFolder(settings.etcd_tls));
  } else if (!settings.tls.empty() && !settings.insecure) {
    return absl::FailedPreconditionError(
        "whoever can read etcd can make tokens; with --tls give --etcd-tls too, or --insecure");
  }
  return etcd;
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
  Daemon(const Settings& settings, std::optional<rpc::Tls> tls, DaemonExtension* extension)
      : settings_(settings),
        tls_(std::move(tls)),
        extension_(extension),
        directory_({tls_}),
        leader_(directory_, absl::StrSplit(settings.mediator, ',', absl::SkipEmpty())) {}

  // Clients are sent away first; then the disks finish, and the mediator gets their last reports.
  ~Daemon() {
    alarm(kSecondsToStop);
    stopping_ = true;
    if (extension_ != nullptr) extension_->Stop();
    if (joining_.valid()) joining_.wait();
    key_fetcher_.reset();
    loop_.Stop();
    if (broker_ != nullptr && grpc_ != nullptr) broker_->agent().Leave();
    grpc_.reset();
    if (agent_ != nullptr) agent_->Stop();
    broker_.reset();  // Its sessions call the mediator as they close.
    leader_.Close();
    mediator_.reset();  // It calls the agent, and so goes first.
  }

  // Whatever can be refused is tried before any disk is written to.
  absl::Status Start() {
    ASSIGN_OR_RETURN(rpc::Listener listener, ListenForHttp(settings_));
    // The gRPC port is tried now, but not held: a peer that connected would wait while the disks
    // are opened.
    RETURN_IF_ERROR(ListenForGrpc(settings_).status());
    std::shared_ptr<const http::TlsServer> https;
    if (tls_) {
      ASSIGN_OR_RETURN(https, HttpsServerOf(settings_, *tls_, metrics_));
    }
    RETURN_IF_ERROR(OpenRoles(AdvertisedHttpAddress(settings_, listener.port)));
    ASSIGN_OR_RETURN(rpc::Listener grpc_listener, ListenForGrpc(settings_));
    const int grpc_port = grpc_listener.port;
    ASSIGN_OR_RETURN(grpc_, rpc::GrpcServer::Start(std::move(grpc_listener), router_, tls_,
                                                   GrpcAuthenticator(), client_limiter_));
    const std::string address = AdvertisedGrpcAddress(settings_, grpc_port).text();
    directory_.AddLocal(address, router_);
    if (mediator_ != nullptr) mediator_->Begin(address);
    if (broker_ != nullptr) loop_.RunAndWait([&] { broker_->Begin(address); });
    if (tls_) key_fetcher_.emplace(Mediator(), keyring_);
    LogInfo(absl::StrCat("Ropewalk " ROPEWALK_VERSION " serves gRPC on ", settings_.grpc.host, ":",
                         grpc_port, " and HTTP on ", settings_.http.host, ":", listener.port));

    http::Site site{metrics_,          client_limiter_,     [this] { return Readiness(); },
                    CheckingKeyring(), !settings_.insecure, settings_.http.host};
    if (broker_ != nullptr) site.broker = broker_->HttpRoutes(router_);
    if (extension_ != nullptr)
      site.demo = [this](http::Request& request) { return extension_->Serve(request); };
    http::Serve(loop_, std::move(listener), std::move(https), http::RoutesOf(std::move(site)),
                client_limiter_, metrics_);
    if (agent_ != nullptr) {
      const AgentOptions options{address, settings_.bus_rate,
                                 settings_.scrub_every.value_or(kDefaultScrubPeriod),
                                 settings_.link_rate.value_or(ConsumerLimits().link_rate)};
      joining_ = std::async(std::launch::async, [this, options] {
        return agent_->Join(Mediator(), options, stopping_);
      });
    }
    return absl::OkStatus();
  }

  absl::Status Serve(const sigset_t& signals, const ReadSettings& reread) {
    for (const char* limit : {kConnectionsResource, kRequestsResource})
      metrics_.over_limit.Add({{"limit", limit}});
    prometheus::Gauge& ready_gauge = metrics_.ready.Add({});
    bool begun = false;
    IdleDetector idle_detector;
    for (bool was_ready = false, hung_up = false;;) {
      const int signal = sigtimedwait(&signals, nullptr, &kSignalTick);
      if (signal == SIGTERM || signal == SIGINT) break;
      hung_up |= signal == SIGHUP;
      if (idle_detector.HasBeenIdle(clock_.Now())) GiveMemoryBack();
      if (mediator_ != nullptr) RETURN_IF_ERROR(mediator_->Fault());
      if (extension_ != nullptr) RETURN_IF_ERROR(extension_->Fault());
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
      ready_gauge.Set(ready.ok() ? 1 : 0);
      ready.ok() ? LogInfo("ready") : LogWarning(ready.message());
      if (extension_ != nullptr && !std::exchange(begun, true))
        extension_->Begin(broker_->Access());
    }
    if (settings_.drain_for) Drain(signals);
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

  void GiveMemoryBack() {
    if (agent_ != nullptr) agent_->TrimBuffers();
    malloc_trim(0);
  }

  // Waits for the broker's jobs to end or move. A second signal cuts the wait short.
  void Drain(const sigset_t& signals) {
    LogInfo("draining");
    draining_ = true;
    grpc_->SetServing(false);
    loop_.RunAndWait([&] { broker_->agent().Drain(); });
    const absl::Time until = clock_.Now() + *settings_.drain_for;
    for (size_t jobs = 1; jobs > 0 && clock_.Now() < until;) {
      const int signal = sigtimedwait(&signals, nullptr, &kSignalTick);
      if (signal == SIGTERM || signal == SIGINT) return;
      loop_.RunAndWait([&] { jobs = broker_->agent().open_jobs(); });
    }
  }

  const Keyring* CheckingKeyring() const { return tls_ ? &keyring_ : nullptr; }

  rpc::Authenticator GrpcAuthenticator() {
    return [this, &denied = metrics_.denied.Add({{"protocol", "grpc"}})](
               absl::string_view path, bool certified, absl::string_view authorization) {
      absl::StatusOr<rpc::Caller> caller =
          IdentifyCaller(CheckingKeyring(), certified, authorization);
      const absl::Status allowed = caller.ok() ? CheckMayCall(*caller, path) : caller.status();
      if (allowed.ok()) return caller;
      denied.Increment();
      return absl::StatusOr<rpc::Caller>(allowed);
    };
  }

  absl::Status OpenRoles(const Address& http_address) {
    std::optional<EtcdAccess> etcd;
    if (!settings_.etcd.empty()) {
      ASSIGN_OR_RETURN(etcd, EtcdOf(settings_));
    }
    if (settings_.agent_role) {
      ASSIGN_OR_RETURN(std::vector<DiskOptions> disks, DisksOf(settings_));
      if (extension_ != nullptr) extension_->PrepareDisks(disks);
      ASSIGN_OR_RETURN(agent_, AgentRole::Open(disks, keyring_, metrics_));
      agent_->AddRoutes(router_);
    }
    if (settings_.mediator_role) {
      RETURN_IF_ERROR(OpenMediator(etcd));
    } else if (etcd) {
      watch_ = WatchMediators(*etcd, leader_);
    }
    if (settings_.broker_role) OpenBroker(http_address);
    return absl::OkStatus();
  }

  absl::Status OpenMediator(const std::optional<EtcdAccess>& etcd) {
    const MediatorOptions options{
        settings_.redundancy,
        settings_.rebuild_after.value_or(kDefaultRebuildAfter),
        {settings_.retain_for.value_or(absl::InfiniteDuration()), settings_.retain_size}};
    if (etcd) {
      mediator_ = MediatorRole::Elected(*etcd, leader_, options, directory_, metrics_);
    } else {
      ASSIGN_OR_RETURN(const std::string path, InDataDirectory(settings_, kCatalogFile));
      ASSIGN_OR_RETURN(mediator_, MediatorRole::Embedded(path, options, directory_, metrics_));
    }
    mediator_->AddRoutes(router_);
    return absl::OkStatus();
  }

  void OpenBroker(const Address& http_address) {
    BrokerOptions options{.child_command = {"/proc/self/exe", kChildArgument},
                          .mediators = [this] { return leader_.addresses(); },
                          .keyring = CheckingKeyring(),
                          .http_origin = (tls_ ? "https://" : "http://") + http_address.text()};
    options.limits.memory_bytes = settings_.memory.value_or(options.limits.memory_bytes);
    options.limits.link_rate = settings_.link_rate.value_or(options.limits.link_rate);
    options.limits.most_sessions = settings_.max_sessions.value_or(0);
    // The broker calls the mediator at once, so the loop waits until the router is complete.
    loop_.RunAndWait([&] {
      broker_ =
          std::make_unique<BrokerRole>(loop_, Mediator(), directory_, std::move(options), metrics_);
      broker_->AddRoutes(router_);
    });
  }

  rpc::Channel& Mediator() {
    if (settings_.mediator_role && settings_.etcd.empty()) return router_;
    return leader_;
  }

  absl::Status Readiness() const {
    if (draining_) return absl::UnavailableError("not ready: it is draining");
    if (mediator_ != nullptr) RETURN_IF_ERROR(InContext("not ready", mediator_->Readiness()));
    if (agent_ != nullptr && !agent_->joined())
      return absl::UnavailableError(
          "not ready: the disks are being prepared, or the mediator does not answer");
    if (broker_ != nullptr && !broker_->agent().ready())
      return absl::UnavailableError(
          "not ready: no disk is online, or the mediator does not answer");
    if (tls_ && !keyring_.ready())
      return absl::UnavailableError("not ready: the mediator has not answered yet");
    return absl::OkStatus();
  }

  const Settings& settings_;
  const std::optional<rpc::Tls> tls_;
  DaemonExtension* const extension_;
  Metrics metrics_;
  const SteadyClock clock_;
  Keyring keyring_{clock_};
  ClientLimiter client_limiter_{clock_, ClientLimitsOf(settings_), [this](const char* limit) {
                                  metrics_.over_limit.Add({{"limit", limit}}).Increment();
                                }};
  ThreadedLoop loop_;
  rpc::Router router_;
  rpc::Directory directory_;
  rpc::LeaderChannel leader_;
  std::shared_ptr<void> watch_;
  std::unique_ptr<MediatorRole> mediator_;
  std::unique_ptr<AgentRole> agent_;
  std::unique_ptr<BrokerRole> broker_;
  std::optional<KeyFetcher> key_fetcher_;
  std::unique_ptr<rpc::GrpcServer> grpc_;
  std::atomic<bool> draining_ = false;
  std::atomic<bool> stopping_ = false;
  std::future<absl::Status> joining_;
};

}  // namespace

absl::Status RunDaemon(const Settings& settings, const ReadSettings& reread,
                       DaemonExtension* extension) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGHUP);
  PrepareProcess(signals);
  std::optional<rpc::Tls> tls;
  if (!settings.tls.empty()) {
    ASSIGN_OR_RETURN(tls, rpc::ReadTlsFolder(settings.tls));
  }
  Daemon daemon(settings, std::move(tls), extension);
  RETURN_IF_ERROR(daemon.Start());
  return daemon.Serve(signals, reread);
}

}  // namespace ropewalk
