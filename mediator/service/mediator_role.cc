#include "mediator/service/mediator_role.h"

#include <fcntl.h>
#include <sys/file.h>

#include <thread>
#include <utility>

#include "common/async/workers.h"
#include "common/descriptor.h"
#include "common/errors.h"
#include "common/observe/log.h"
#include "common/rpc/internal_methods.h"
#include "common/values.h"
#include "mediator/service/titles.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kTick = absl::Milliseconds(250);

class RunningMediator final : public MediatorRole {
 public:
  RunningMediator(Descriptor lock, std::unique_ptr<Catalog> catalog, const Catalog::Loosened& loose,
                  Metrics& metrics)
      : lock_(std::move(lock)),
        catalog_(std::move(catalog)),
        jobs_(clock_, *catalog_, collector_, metrics) {
    for (const ObjectLayout& object : loose) collector_.AddLoose(object);
    ticker_ = std::thread([this] {
      while (!stop_.WaitForNotificationWithTimeout(kTick)) Tick();
    });
  }

  ~RunningMediator() override {
    stop_.Notify();
    ticker_.join();
    flushing_.Finish();
    quick_.Finish();
  }

  void AddRoutes(rpc::Router& router) override {
    namespace methods = rpc::mediator;
    Route(router, methods::kHeartbeat, quick_, jobs_, &Jobs::Heartbeat);
    Route(router, methods::kOpenRead, quick_, jobs_, &Jobs::OpenRead);
    Route(router, methods::kOpenWrite, flushing_, jobs_, &Jobs::OpenWrite);
    Route(router, methods::kReplan, quick_, jobs_, &Jobs::Replan);
    Route(router, methods::kSeal, quick_, jobs_, &Jobs::Seal);
    Route(router, methods::kRenew, quick_, jobs_, &Jobs::Renew);
    Route(router, methods::kClose, quick_, jobs_, &Jobs::Close);
    Route(router, methods::kStatus, quick_, jobs_, &Jobs::Status);
    Route(router, methods::kListJobs, quick_, jobs_, &Jobs::ListJobs);
    Route(router, methods::kCancelJob, quick_, jobs_, &Jobs::CancelJob);
    Route(router, methods::kPublish, flushing_, titles_, &Titles::Publish);
    Route(router, methods::kFind, quick_, titles_, &Titles::Find);
    Route(router, methods::kList, flushing_, titles_, &Titles::List);
    Route(router, methods::kRename, flushing_, titles_, &Titles::Rename);
    Route(router, methods::kRemove, flushing_, titles_, &Titles::Remove);
  }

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
  Jobs jobs_;
  Titles titles_{*catalog_, collector_, jobs_};
  // Two pools, so that a stream's start never queues behind a flush. One thread keeps order: a job
  // that is closed has given up its seat before the next is asked for.
  Workers quick_{1};
  Workers flushing_{4};
  absl::Notification stop_;
  std::thread ticker_;
};

// Two mediators on one catalog would each collect the objects that the other is writing.
absl::StatusOr<Descriptor> LockCatalog(const std::string& path) {
  Descriptor lock(open((path + ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  if (lock.valid() && flock(lock.get(), LOCK_EX | LOCK_NB) == 0) return lock;
  if (errno != EWOULDBLOCK) return ErrnoStatus("cannot lock it");
  return absl::FailedPreconditionError("another ropewalkd is using it; give each its own --data");
}

absl::StatusOr<std::unique_ptr<MediatorRole>> OpenOn(const std::string& path, Metrics& metrics) {
  ASSIGN_OR_RETURN(Descriptor lock, LockCatalog(path));
  ASSIGN_OR_RETURN(auto store, OpenSqliteStore(path));
  ASSIGN_OR_RETURN(auto catalog, Catalog::Open(std::move(store)));
  ASSIGN_OR_RETURN(const Catalog::Loosened loose, catalog->ListLoose());
  // Takes the first batch of numbers now, so that the first stream does not wait for a flush.
  RETURN_IF_ERROR(catalog->NextJobId().status());
  return std::make_unique<RunningMediator>(std::move(lock), std::move(catalog), loose, metrics);
}

}  // namespace

absl::StatusOr<std::unique_ptr<MediatorRole>> MediatorRole::Open(const std::string& catalog_path,
                                                                 Metrics& metrics) {
  auto role = OpenOn(catalog_path, metrics);
  RETURN_IF_ERROR(InContext(Quoted(catalog_path), role.status()));
  return role;
}

}  // namespace ropewalk
