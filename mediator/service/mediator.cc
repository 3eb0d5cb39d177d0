#include "mediator/service/mediator.h"

#include <thread>
#include <tuple>

#include "common/async/workers.h"
#include "common/observe/log.h"
#include "common/rpc/internal_methods.h"
#include "mediator/jobs/job_services.h"
#include "mediator/service/caller_limits.h"
#include "mediator/service/disks.h"
#include "mediator/service/recordings.h"
#include "mediator/service/titles.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kTick = absl::Milliseconds(250);

// What an RPC may wait for. Running streams never queue behind the catalog, nor a stream's start
// behind a flush.
enum class Wait : uint8_t { kQuick, kLookup, kFlush };

// Tells the date, which bookings, tokens and retention go by. Unlike SteadyClock it may jump.
class MachineCalendar final : public Clock {
 public:
  absl::Time Now() const override { return absl::Now(); }
};

class RunningMediator final : public Mediator {
 public:
  RunningMediator(std::unique_ptr<Catalog> catalog, std::function<bool()> leads,
                  const std::vector<wire::DiskRecord>& disks, const MediatorOptions& options,
                  rpc::Directory& agents, Metrics& metrics)
      : leads_(std::move(leads)),
        metrics_(metrics),
        catalog_(std::move(catalog)),
        roster_(disks, options.rebuild_after, clock_.Now()),
        jobs_(clock_, calendar_, *catalog_, collector_, roster_, consumers_, tokens_,
              options.redundancy, metrics),
        labels_(clock_, *catalog_, roster_, agents),
        repairs_(clock_, *catalog_, collector_, roster_, jobs_.object_jobs(), labels_, metrics),
        disks_(clock_, *catalog_, collector_, roster_, repairs_, agents, options.redundancy),
        recordings_(clock_, calendar_, *catalog_, roster_, jobs_.object_jobs(), jobs_.bookings(),
                    titles_, labels_, agents, options.retention) {}

  absl::Status Start() {
    RETURN_IF_ERROR(consumers_.Load());
    RETURN_IF_ERROR(tokens_.Load());
    RETURN_IF_ERROR(jobs_.bookings().Load());
    for (const CatalogObject& object : catalog_->ListLoose()) collector_.AddLoose(object);
    ticker_ = std::thread([this] {
      while (!stop_.WaitForNotificationWithTimeout(kTick) && Leads()) Tick();
    });
    surveyor_ = std::thread([this] {
      // However large the catalog, going over it takes a small part of one processor.
      for (absl::Duration pause = kTick; !stop_.WaitForNotificationWithTimeout(pause) && Leads();) {
        disks_.Tick();
        const absl::Time began = clock_.Now();
        if (Leads()) recordings_.Tick();
        repairs_.Tick();
        pause = std::clamp(10 * (clock_.Now() - began), kTick, absl::Seconds(2));
      }
    });
    return absl::OkStatus();
  }

  ~RunningMediator() override {
    stop_.Notify();
    if (ticker_.joinable()) ticker_.join();
    if (surveyor_.joinable()) surveyor_.join();
    for (Workers* workers : {&quick_, &looking_, &flushing_}) workers->Finish();
    if (Leads()) {
      consumers_.Tick();
      disks_.SaveRecords();
    }
    WithdrawGauges();
  }

  void SetAddress(std::string address) override {
    absl::MutexLock lock(&address_mutex_);
    address_ = std::move(address);
  }

  absl::Status Fault() override { return jobs_.heartbeats().catalog_fault(); }

  static std::vector<Route> MakeRoutes() {
    namespace methods = rpc::mediator;
    using enum Wait;
    return {
        To(methods::kHeartbeat, kQuick, &Heartbeats::Heartbeat),
        To(methods::kReplan, kQuick, &JobControl::Replan),
        To(methods::kSeal, kQuick, &JobControl::Seal),
        To(methods::kRenew, kQuick, &JobLeases::Renew),
        To(methods::kResume, kQuick, &JobResumer::Resume),
        To(methods::kClose, kQuick, &JobControl::Close),
        To(methods::kFollow, kQuick, &JobControl::Follow),
        To(methods::kListJobs, kQuick, &JobAdmin::ListJobs),
        To(methods::kFetchKeys, kQuick, &KeyPublisher::FetchKeys),
        To(methods::kLoad, kQuick, &StatusReporter::Load),
        To(methods::kOpenRead, kLookup, &JobOpener::OpenRead),
        To(methods::kOpenWrite, kFlush, &JobOpener::OpenWrite),
        To(methods::kOpenRecording, kFlush, &JobOpener::OpenRecording),
        To(methods::kBook, kFlush, &Bookings::Book),
        To(methods::kCancelJob, kFlush, &JobAdmin::CancelJob),
        To(methods::kReportRecording, kFlush, &Recordings::ReportRecording),
        To(methods::kNextDuty, kLookup, &Recordings::NextDuty),
        To(methods::kFind, kLookup, &Titles::Find),
        To(methods::kPublish, kFlush, &Titles::Publish),
        To(methods::kList, kFlush, &Titles::List),
        To(methods::kRename, kFlush, &Titles::Rename),
        To(methods::kRemove, kFlush, &Titles::Remove),
        To(methods::kRepair, kFlush, &Repairs::Repair),
        To(methods::kChangeDisk, kFlush, &Disks::ChangeDisk),
        To(methods::kCreateToken, kFlush, &Tokens::CreateToken),
        To(methods::kListTokens, kFlush, &Tokens::ListTokens),
        To(methods::kStatus, kQuick, &RunningMediator::Status),
        To(methods::kLocate, kQuick, &RunningMediator::Locate),
        To(methods::kRevokeToken, kFlush, &RunningMediator::RevokeToken),
    };
  }

 private:
  template <typename Request, typename Response, typename Service>
  static Route To(rpc::Method<Request, Response> method, Wait wait,
                  absl::StatusOr<Response> (Service::*answer)(const Request&)) {
    return {method.path, [wait, answer](Mediator& mediator, const rpc::Caller& caller,
                                        absl::Cord frame, rpc::Reply reply) {
              auto& self = static_cast<RunningMediator&>(mediator);
              self.Post(wait, [&self, wait, answer, caller, frame = std::move(frame),
                               reply = std::move(reply)] {
                reply(self.Answer(wait, answer, caller, frame));
              });
            }};
  }

  // Every call passes through the one quick thread, which keeps their order: a job that is closed
  // has given up its seat before the next is asked for.
  void Post(Wait wait, std::function<void()> work) {
    if (wait == Wait::kQuick) return quick_.Post(std::move(work));
    quick_.Post([&workers = wait == Wait::kLookup ? looking_ : flushing_, work = std::move(work)] {
      workers.Post(work);
    });
  }

  template <typename Request, typename Response, typename Service>
  absl::StatusOr<absl::Cord> Answer(Wait wait,
                                    absl::StatusOr<Response> (Service::*answer)(const Request&),
                                    const rpc::Caller& caller, const absl::Cord& frame) {
    RETURN_IF_ERROR(CheckLeads());
    Request request;
    RETURN_IF_ERROR(rpc::Decode(frame, request));
    RETURN_IF_ERROR(LimitToCaller(caller, jobs_.admin(), request));
    if constexpr (requires { request.job().consumer(); }) {
      // A broker in the process of the only mediator dies with it, and so need not be saved.
      if (caller.remote || leads_ != nullptr)
        RETURN_IF_ERROR(consumers_.Register(request.job().consumer()));
    }
    auto services =
        std::tie(*this, jobs_.heartbeats(), jobs_.opener(), jobs_.control(), jobs_.leases(),
                 jobs_.resumer(), jobs_.bookings(), jobs_.admin(), jobs_.keys(), jobs_.reporter(),
                 titles_, recordings_, repairs_, disks_, tokens_);
    const absl::StatusOr<Response> response = (std::get<Service&>(services).*answer)(request);
    // What was committed stands. An admission or an order to delete is only as good as the lease.
    if (wait != Wait::kFlush) RETURN_IF_ERROR(CheckLeads());
    RETURN_IF_ERROR(response.status());
    return rpc::Encode(*response);
  }

  bool Leads() const { return leads_ == nullptr || leads_(); }
  absl::Status CheckLeads() const {
    return Leads() ? absl::OkStatus()
                   : rpc::NotServed("this mediator has lost touch with etcd, and no longer leads");
  }

  absl::StatusOr<v1::StatusResponse> Status(const v1::StatusRequest& request) {
    ASSIGN_OR_RETURN(v1::StatusResponse status, jobs_.reporter().Status(request));
    repairs_.Describe(status);
    absl::MutexLock lock(&address_mutex_);
    status.set_leader(address_);
    return status;
  }

  absl::StatusOr<v1::Identity> Locate(const wire::Done& /*request*/) {
    std::set<std::string> agents;
    for (const auto& [disk, view] : roster_.Views(clock_.Now())) {
      if (!view.down()) agents.insert(view.agent);
    }
    v1::Identity identity;
    *identity.mutable_agents() = {agents.begin(), agents.end()};
    return identity;
  }

  absl::StatusOr<v1::Token> RevokeToken(const v1::RevokeTokenRequest& request) {
    ASSIGN_OR_RETURN(v1::Token token, tokens_.RevokeToken(request));
    jobs_.admin().CancelJobsOf(token.id());
    return token;
  }

  void Tick() {
    consumers_.Tick();
    jobs_.Tick();
    for (std::vector<ObjectId> gone; !(gone = collector_.TakeGone()).empty();) {
      // If this fails they stay listed, and the next start deletes them again, harmlessly.
      const absl::Status forgotten = catalog_->ForgetLoose(gone);
      if (!forgotten.ok()) LogWarning(forgotten.message());
    }
  }

  // Removes the gauges that only a leader can keep up to date.
  void WithdrawGauges() {
    for (Metrics::Gauges* family :
         {&metrics_.disk_reserved, &metrics_.disk_up, &metrics_.jobs, &metrics_.degraded_stripes,
          &metrics_.repair_left, &metrics_.unreadable_titles})
      RemoveGauges(*family);
  }

  const std::function<bool()> leads_;
  Metrics& metrics_;
  const SteadyClock clock_;
  const MachineCalendar calendar_;
  const std::unique_ptr<Catalog> catalog_;
  Collector collector_;
  DiskRoster roster_;
  ConsumerRegistry consumers_{clock_, catalog_->consumer_records()};
  Tokens tokens_{calendar_, catalog_->token_records(), catalog_->secret()};
  JobServices jobs_;
  LabelWriter labels_;
  Repairs repairs_;
  Disks disks_;
  Titles titles_{calendar_, *catalog_, collector_, jobs_.object_jobs(), labels_};
  Recordings recordings_;
  absl::Mutex address_mutex_;
  std::string address_ ABSL_GUARDED_BY(address_mutex_);
  Workers quick_{1};
  Workers looking_{leads_ == nullptr ? 1 : 4};
  Workers flushing_{8};
  absl::Notification stop_;
  std::thread ticker_;
  std::thread surveyor_;
};

}  // namespace

const std::vector<Mediator::Route>& Mediator::Routes() {
  static const auto& routes = *new auto(RunningMediator::MakeRoutes());
  return routes;
}

absl::StatusOr<std::unique_ptr<Mediator>> Mediator::Open(std::unique_ptr<KeyValueStore> store,
                                                         std::function<bool()> leads,
                                                         const MediatorOptions& options,
                                                         rpc::Directory& agents, Metrics& metrics) {
  ASSIGN_OR_RETURN(auto catalog, Catalog::Open(std::move(store)));
  ASSIGN_OR_RETURN(const auto disks, catalog->disk_records().List());
  // Takes the first batch of numbers now, so that the first stream does not wait for a flush.
  RETURN_IF_ERROR(catalog->job_ids().Next().status());
  auto mediator = std::make_unique<RunningMediator>(std::move(catalog), std::move(leads), disks,
                                                    options, agents, metrics);
  RETURN_IF_ERROR(mediator->Start());
  return mediator;
}

}  // namespace ropewalk
