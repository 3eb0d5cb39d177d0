#include "mediator/service/mediator_role.h"

#include <thread>
#include <utility>

#include "common/async/workers.h"
#include "common/descriptor.h"
#include "common/errors.h"
#include "common/observe/log.h"
#include "common/rpc/internal_methods.h"
#include "common/values.h"
#include "mediator/catalog/catalog_lock.h"
#include "mediator/service/disks.h"
#include "mediator/service/recordings.h"
#include "mediator/service/titles.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kTick = absl::Milliseconds(250);

class RunningMediator final : public MediatorRole {
 public:
  RunningMediator(Descriptor lock, std::unique_ptr<Catalog> catalog,
                  const std::vector<wire::DiskRecord>& disks, const MediatorOptions& options,
                  rpc::Directory& agents, Metrics& metrics)
      : lock_(std::move(lock)),
        catalog_(std::move(catalog)),
        roster_(disks, options.rebuild_after, clock_.Now()),
        jobs_(clock_, *catalog_, collector_, roster_, options.redundancy, metrics),
        scribe_(clock_, *catalog_, roster_, agents),
        repairs_(clock_, *catalog_, collector_, roster_, jobs_, scribe_, metrics),
        disks_(clock_, *catalog_, collector_, roster_, repairs_, agents, options.redundancy),
        recordings_(clock_, *catalog_, roster_, jobs_, titles_, scribe_, agents,
                    options.retention) {
    for (const CatalogObject& object : catalog_->ListLoose()) collector_.AddLoose(object);
    ticker_ = std::thread([this] {
      while (!stop_.WaitForNotificationWithTimeout(kTick)) Tick();
    });
    surveyor_ = std::thread([this] {
      // However large the catalog, going over it takes a small part of one processor.
      for (absl::Duration pause = kTick; !stop_.WaitForNotificationWithTimeout(pause);) {
        disks_.Tick();
        const absl::Time began = clock_.Now();
        recordings_.Tick();
        repairs_.Tick();
        pause = std::clamp(10 * (clock_.Now() - began), kTick, absl::Seconds(2));
      }
    });
  }

  ~RunningMediator() override {
    stop_.Notify();
    ticker_.join();
    surveyor_.join();
    flushing_.Finish();
    quick_.Finish();
    disks_.SaveRecords();
  }

  void AddRoutes(rpc::Router& router) override {
    namespace methods = rpc::mediator;
    Route(router, methods::kHeartbeat, quick_, jobs_, &Jobs::Heartbeat);
    Route(router, methods::kOpenRead, quick_, jobs_, &Jobs::OpenRead);
    Route(router, methods::kOpenWrite, flushing_, jobs_, &Jobs::OpenWrite);
    Route(router, methods::kOpenRecording, flushing_, jobs_, &Jobs::OpenRecording);
    Route(router, methods::kBook, flushing_, jobs_, &Jobs::Book);
    Route(router, methods::kReportRecording, flushing_, recordings_, &Recordings::ReportRecording);
    Route(router, methods::kNextDuty, quick_, recordings_, &Recordings::NextDuty);
    Route(router, methods::kReplan, quick_, jobs_, &Jobs::Replan);
    Route(router, methods::kSeal, quick_, jobs_, &Jobs::Seal);
    Route(router, methods::kRenew, quick_, jobs_, &Jobs::Renew);
    Route(router, methods::kClose, quick_, jobs_, &Jobs::Close);
    Route(router, methods::kFollow, quick_, jobs_, &Jobs::Follow);
    Route(router, methods::kStatus, quick_, *this, &RunningMediator::Status);
    Route(router, methods::kListJobs, quick_, jobs_, &Jobs::ListJobs);
    Route(router, methods::kCancelJob, flushing_, jobs_, &Jobs::CancelJob);
    Route(router, methods::kPublish, flushing_, titles_, &Titles::Publish);
    Route(router, methods::kFind, quick_, titles_, &Titles::Find);
    Route(router, methods::kList, flushing_, titles_, &Titles::List);
    Route(router, methods::kRename, flushing_, titles_, &Titles::Rename);
    Route(router, methods::kRemove, flushing_, titles_, &Titles::Remove);
    Route(router, methods::kRepair, flushing_, repairs_, &Repairs::Repair);
    Route(router, methods::kChangeDisk, flushing_, disks_, &Disks::ChangeDisk);
  }

  absl::Status LoadBookings() { return jobs_.LoadBookings(); }
  absl::Status Fault() override { return jobs_.catalog_fault(); }

 private:
  template <typename Request, typename Response, typename Service>
  static void Route(rpc::Router& router, rpc::Method<Request, Response> method, Workers& workers,
                    Service& service, absl::StatusOr<Response> (Service::*answer)(const Request&)) {
    router.AddUnary(method.path, [&workers, &service, answer](absl::Cord frame, rpc::Reply reply) {
      workers.Post([&service, answer, frame = std::move(frame), reply = std::move(reply)] {
        Request request;
        if (const absl::Status read = rpc::Decode(frame, request); !read.ok()) return reply(read);
        const absl::StatusOr<Response> response = (service.*answer)(request);
        response.ok() ? reply(rpc::Encode(*response)) : reply(response.status());
      });
    });
  }

  absl::StatusOr<v1::StatusResponse> Status(const v1::StatusRequest& request) {
    ASSIGN_OR_RETURN(v1::StatusResponse status, jobs_.Status(request));
    repairs_.Describe(status);
    return status;
  }

  void Tick() {
    jobs_.Tick();
    for (std::vector<ObjectId> gone; !(gone = collector_.TakeGone()).empty();) {
      // If this fails they stay listed, and the next start deletes them again, harmlessly.
      const absl::Status forgotten = catalog_->ForgetLoose(gone);
      if (!forgotten.ok()) LogWarning(forgotten.message());
    }
  }

  const Descriptor lock_;
  const SteadyClock clock_;
  const std::unique_ptr<Catalog> catalog_;
  Collector collector_;
  DiskRoster roster_;
  Jobs jobs_;
  Scribe scribe_;
  Repairs repairs_;
  Disks disks_;
  Titles titles_{*catalog_, collector_, jobs_, scribe_};
  Recordings recordings_;
  // Two pools, so that a stream's start never queues behind a flush. One thread keeps order: a job
  // that is closed has given up its seat before the next is asked for.
  Workers quick_{1};
  Workers flushing_{8};
  absl::Notification stop_;
  std::thread ticker_;
  std::thread surveyor_;
};

absl::StatusOr<std::unique_ptr<MediatorRole>> OpenOn(const MediatorOptions& options,
                                                     rpc::Directory& agents, Metrics& metrics) {
  const std::string& path = options.catalog_path;
  ASSIGN_OR_RETURN(Descriptor lock, LockCatalog(path));
  ASSIGN_OR_RETURN(auto store, OpenSqliteStore(path));
  ASSIGN_OR_RETURN(auto catalog, Catalog::Open(std::move(store)));
  ASSIGN_OR_RETURN(const auto disks, catalog->ListDisks());
  // Takes the first batch of numbers now, so that the first stream does not wait for a flush.
  RETURN_IF_ERROR(catalog->NextJobId().status());
  auto role = std::make_unique<RunningMediator>(std::move(lock), std::move(catalog), disks, options,
                                                agents, metrics);
  RETURN_IF_ERROR(role->LoadBookings());
  return role;
}

}  // namespace

absl::StatusOr<std::unique_ptr<MediatorRole>> MediatorRole::Open(const MediatorOptions& options,
                                                                 rpc::Directory& agents,
                                                                 Metrics& metrics) {
  auto role = OpenOn(options, agents, metrics);
  RETURN_IF_ERROR(InContext(Quoted(options.catalog_path), role.status()));
  return role;
}

}  // namespace ropewalk
