#include "storage_agent/service/agent_role.h"

#include <map>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "common/errors.h"
#include "common/observe/log.h"
#include "common/rpc/internal_methods.h"
#include "common/values.h"

namespace ropewalk {
namespace {

absl::Status AboutDisk(const std::string& path, const absl::Status& status) {
  return InContext("disk " + Quoted(path), status);
}

DiskAgent::Done EmptyReply(const rpc::Reply& reply) {
  return [reply](const absl::Status& status) { status.ok() ? reply(absl::Cord()) : reply(status); };
}

absl::StatusOr<StrandTerms> TermsOf(const wire::StrandRequest& request, bool write) {
  ASSIGN_OR_RETURN(const RequestClass request_class, FromWire(request.request_class()));
  if (IsWrite(request_class) != write) {
    return absl::InvalidArgumentError("the request class does not suit the direction");
  }
  ASSIGN_OR_RETURN(const auto slot_end, SecondsFromWire(request.slot_end_seconds(), "the slot"));
  ASSIGN_OR_RETURN(const auto deadline,
                   SecondsFromWire(request.deadline_seconds(), "the deadline"));
  const absl::Time now = SteadyClock().Now();
  return StrandTerms{JobId{request.job_id()}, request.sequence(), request_class, now + slot_end,
                     now + deadline};
}

absl::StatusOr<ClusterId> AskForCluster(rpc::Channel& mediator, const std::atomic<bool>& stopping) {
  for (bool told = false; !stopping; told = true) {
    const auto answer = rpc::CallAndWait(mediator, rpc::mediator::kHeartbeat, {}, absl::Seconds(1));
    if (answer.ok()) return ClusterId{answer->cluster_id()};
    if (!told) LogWarning(absl::StrCat("waiting for the mediator: ", answer.status().message()));
    absl::SleepFor(absl::Milliseconds(100));
  }
  return absl::CancelledError();
}

}  // namespace

absl::StatusOr<std::unique_ptr<AgentRole>> AgentRole::Open(const std::vector<DiskOptions>& disks,
                                                           Metrics& metrics) {
  std::unique_ptr<AgentRole> role(new AgentRole(metrics));
  for (const DiskOptions& options : disks) {
    auto disk = RunningDisk::Open(options);
    RETURN_IF_ERROR(AboutDisk(options.path, disk.status()));
    role->disks_.push_back(*std::move(disk));
  }
  return role;
}

absl::Status AgentRole::Join(rpc::Channel& mediator, const std::string& address, ByteRate bus_rate,
                             const std::atomic<bool>& stopping) {
  ASSIGN_OR_RETURN(const ClusterId cluster, AskForCluster(mediator, stopping));
  RETURN_IF_ERROR(CheckOwnership(cluster));

  // Disks are measured side by side, except those that would disturb one another.
  std::map<std::string, std::vector<RunningDisk*>> by_spindle;
  for (const auto& disk : disks_) by_spindle[disk->spindle()].push_back(disk.get());
  const auto pool = std::make_shared<BufferPool>();
  std::vector<absl::Status> results(by_spindle.size());
  std::vector<std::jthread> starters;
  starters.reserve(by_spindle.size());
  for (const auto& entry : by_spindle) {
    starters.emplace_back([&, &result = results[starters.size()]] {
      for (RunningDisk* disk : entry.second) {
        if (stopping) result.Update(absl::CancelledError());
        if (result.ok()) result = AboutDisk(disk->path(), disk->Start(cluster, pool, metrics_));
      }
    });
  }
  starters.clear();
  for (const absl::Status& result : results) RETURN_IF_ERROR(result);

  heartbeat_ = std::make_unique<Heartbeat>(mediator, cluster, address, bus_rate, disks_);
  started_ = true;
  heartbeat_->Start();
  return absl::OkStatus();
}

absl::Status AgentRole::CheckOwnership(ClusterId cluster) const {
  std::map<DiskId, std::string> paths;
  for (const auto& disk : disks_) {
    if (!disk->superblock()) continue;
    if (disk->superblock()->cluster != cluster) {
      return absl::FailedPreconditionError(absl::StrFormat(
          "disk %s belongs to cluster %s, but the catalog is that of cluster %s; it was left "
          "untouched. Start the mediator with the --data directory that goes with it",
          Quoted(disk->path()), HexId(Raw(disk->superblock()->cluster)), HexId(Raw(cluster))));
    }
    const auto [first, fresh] = paths.emplace(disk->superblock()->disk, disk->path());
    if (!fresh) {
      return absl::FailedPreconditionError(absl::StrFormat(
          "disk %s is a copy of disk %s", Quoted(disk->path()), Quoted(first->second)));
    }
  }
  return absl::OkStatus();
}

void AgentRole::Stop() {
  if (heartbeat_ != nullptr) heartbeat_->Stop();
  for (const auto& disk : disks_) disk->Stop();
}

void AgentRole::AddRoutes(rpc::Router& router) {
  router.AddUnary(rpc::agent::kRead.path, [this](const absl::Cord& frame, rpc::Reply reply) {
    ServeStrand(false, frame, std::move(reply));
  });
  router.AddUnary(rpc::agent::kWrite.path, [this](const absl::Cord& frame, rpc::Reply reply) {
    ServeStrand(true, frame, std::move(reply));
  });
  router.AddUnary(rpc::agent::kSync.path, [this](const absl::Cord& frame, rpc::Reply reply) {
    wire::SyncRequest request;
    if (const absl::Status read = rpc::Decode(frame, request); !read.ok()) return reply(read);
    OnDisk(request.disk_id(), std::move(reply),
           [request](DiskAgent& agent, const rpc::Reply& done) {
             agent.Sync(ObjectId{request.object_id()}, request.blocks(), EmptyReply(done));
           });
  });
  router.AddUnary(rpc::agent::kWithdraw.path, [this](const absl::Cord& frame, rpc::Reply reply) {
    wire::WithdrawRequest request;
    if (const absl::Status read = rpc::Decode(frame, request); !read.ok()) return reply(read);
    OnDisk(request.disk_id(), std::move(reply),
           [request](DiskAgent& agent, const rpc::Reply& done) {
             if (request.job_id() != 0)
               agent.Withdraw(JobId{request.job_id()}, request.before_sequence());
             done(absl::Cord());
           });
  });
}

void AgentRole::ServeStrand(bool write, const absl::Cord& frame, rpc::Reply reply) {
  wire::StrandRequest request;
  absl::Cord data;
  if (const absl::Status read = rpc::Decode(frame, request, &data); !read.ok()) return reply(read);
  const absl::StatusOr<StrandTerms> terms = TermsOf(request, write);
  if (!terms.ok()) return reply(terms.status());
  OnDisk(request.disk_id(), std::move(reply),
         [=, data = std::move(data)](DiskAgent& agent, const rpc::Reply& done) mutable {
           const BlockKey key{ObjectId{request.object_id()}, request.block()};
           if (write) return agent.Write(key, std::move(data), *terms, EmptyReply(done));
           agent.Read(key, request.offset(), request.length(), *terms,
                      [done](absl::StatusOr<absl::Cord> read) {
                        if (read.ok()) read = rpc::Encode(wire::StrandResponse(), *std::move(read));
                        done(std::move(read));
                      });
         });
}

void AgentRole::OnDisk(uint64_t disk_id, rpc::Reply reply,
                       std::function<void(DiskAgent&, const rpc::Reply&)> work) {
  if (!started_) return reply(absl::UnavailableError("the agent is starting"));
  for (const auto& disk : disks_) {
    if (disk->superblock()->disk != DiskId{disk_id}) continue;
    rpc::Reply named = [&path = disk->path(), reply](absl::StatusOr<absl::Cord> result) {
      result.ok() ? reply(std::move(result)) : reply(AboutDisk(path, result.status()));
    };
    return disk->Post([named = std::move(named), work = std::move(work)](DiskAgent* agent) {
      agent ? work(*agent, named) : named(absl::UnavailableError("its agent is stopping"));
    });
  }
  reply(absl::UnavailableError("disk " + HexId(disk_id) + " is not at this agent"));
}

}  // namespace ropewalk
