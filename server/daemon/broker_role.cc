#include "server/daemon/broker_role.h"

#include <cstdint>
#include <functional>
#include <utility>

#include "client/transfer/repairer.h"
#include "server/broker/ingest/duties.h"
#include "server/daemon/processor_watch.h"
#include "server/http/broker_routes.h"

namespace ropewalk {
namespace {

// Indexes may take one part in this many of the broker's memory.
constexpr uint64_t kIndexCachePartOfMemory = 16;

TransferEvents CountedIn(Metrics& metrics) {
  return {[&misses = metrics.deadline_misses.Add({{"where", "delivery"}})] { misses.Increment(); },
          [&replans = metrics.replans.Add({})] { replans.Increment(); },
          [&made = metrics.reconstructions.Add({})] { made.Increment(); },
          [&late = metrics.deadline_misses.Add({{"where", "socket"}})] { late.Increment(); }};
}

}  // namespace

BrokerRole::BrokerRole(Loop& loop, rpc::Channel& mediator, rpc::Directory& peers,
                       BrokerOptions options, Metrics& metrics)
    : loop_(loop),
      mediator_(mediator),
      options_(std::move(options)),
      agent_(loop, mediator, peers, options_.limits, CountedIn(metrics)),
      indexes_(agent_, options_.limits.memory_bytes / kIndexCachePartOfMemory),
      live_titles_(loop, peers, address_),
      hls_sessions_(loop, titles_, reads_, TakesJobs(),
                    [&gauge = metrics.hls_sessions.Add({})](size_t count) {
                      gauge.Set(static_cast<double>(count));
                    }) {
  Spawn(loop, RunRepairs(agent_));
  Spawn(loop, WatchProcessor(loop, agent_.processor(), metrics));
}

CheckTakesJobs BrokerRole::TakesJobs() const {
  return [&agent = agent_] {
    return agent.draining() ? rpc::NotServed("this broker is draining; use another")
                            : absl::OkStatus();
  };
}

void BrokerRole::AddRoutes(rpc::Router& router) {
  ServiceRouter services(router, loop_, mediator_, TakesJobs());
  AddTitlesService(services, titles_, reads_, uploads_, indexer_);
  AddPlaybackService(services, streams_);
  AddRecordingService(services, agent_.mediator(), recorders_, live_titles_);
  AddEditingService(services, editor_, lists_);
  AddOperationsService(services, agent_.mediator(), options_.mediators);
  AddAccessService(services, agent_.mediator(), options_.mediators, titles_, options_.keyring,
                   options_.http_origin);
}

http::BrokerRoutes BrokerRole::HttpRoutes(const rpc::Router& router) {
  using std::bind_front;
  using std::ref;
  return {.titles = bind_front(http::ServeTitle, ref(titles_), ref(reads_), ref(uploads_)),
          .stream = bind_front(http::ServeStream, ref(titles_), ref(streams_)),
          .hls = bind_front(http::ServeHls, ref(hls_sessions_)),
          .thumbnails = bind_front(http::ServeThumbnail, ref(titles_), ref(thumbnailer_)),
          .api = bind_front(http::ServeApi, ref(router), ref(loop_), ref(background_)),
          .check_takes_jobs = TakesJobs(),
          .has_hls_session = bind_front(&HlsSessions::Has, &hls_sessions_)};
}

void BrokerRole::Begin(std::string address) {
  address_ = std::move(address);
  agent_.SetAddress(address_);
  Spawn(loop_, RunDuties(loop_, agent_.mediator(), recorders_, indexer_, TakesJobs()));
}

BrokerAccess BrokerRole::Access() {
  return {agent_, titles_, streams_, address_, options_.http_origin};
}

}  // namespace ropewalk
