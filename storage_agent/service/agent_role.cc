#include "storage_agent/service/agent_role.h"

#include <map>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "common/errors.h"
#include "common/observe/log.h"
#include "common/rpc/internal_methods.h"
#include "common/values.h"
#include "storage_agent/service/agent_routes.h"

namespace ropewalk {
namespace {

absl::Status InDiskContext(const std::string& path, const absl::Status& status) {
  return InContext("disk " + Quoted(path), status);
}

// Passes over the disks that are missing or broken, if the server can do without them.
absl::Status SkipBrokenDisks(const std::vector<absl::Status>& results, bool others_are_in_use) {
  for (const absl::Status& result : results) {
    if (result.ok()) continue;
    const bool broken =
        absl::IsNotFound(result) || absl::IsInternal(result) || absl::IsDataLoss(result);
    if (!broken || !others_are_in_use) return result;
    LogWarning(absl::StrCat(result.message(), "; going on without it"));
  }
  return absl::OkStatus();
}

absl::StatusOr<ClusterId> AskForCluster(rpc::Channel& mediator, const std::atomic<bool>& stopping) {
  for (bool logged = false; !stopping; logged = true) {
    const auto answer = rpc::CallAndWait(mediator, rpc::mediator::kHeartbeat, {}, absl::Seconds(1));
    if (answer.ok()) return ClusterId{answer->cluster_id()};
    if (!logged) LogWarning(absl::StrCat("waiting for the mediator: ", answer.status().message()));
    absl::SleepFor(absl::Milliseconds(100));
  }
  return absl::CancelledError();
}

}  // namespace

absl::StatusOr<std::unique_ptr<AgentRole>> AgentRole::Open(const std::vector<DiskOptions>& disks,
                                                           const Keyring& keyring,
                                                           Metrics& metrics) {
  std::unique_ptr<AgentRole> role(new AgentRole(keyring, metrics));
  RETURN_IF_ERROR(role->OpenDisks(disks));
  return role;
}

absl::Status AgentRole::OpenDisks(const std::vector<DiskOptions>& disks) {
  const DiskSet::Disks running = running_.All();
  bool in_use = !running.empty();
  std::vector<absl::Status> results;
  DiskSet::Disks opened;
  for (const DiskOptions& options : disks) {
    if (std::ranges::count(running, options.path, &RunningDisk::path) > 0) continue;
    auto disk = RunningDisk::Open(options);
    results.push_back(InDiskContext(options.path, disk.status()));
    if (disk.ok()) in_use |= opened.emplace_back(*std::move(disk))->superblock().has_value();
  }
  RETURN_IF_ERROR(SkipBrokenDisks(results, in_use));
  opened_ = std::move(opened);
  return absl::OkStatus();
}

absl::Status AgentRole::Join(rpc::Channel& mediator, AgentOptions options,
                             const std::atomic<bool>& stopping) {
  ASSIGN_OR_RETURN(cluster_, AskForCluster(mediator, stopping));
  bus_rate_ = options.bus_rate;
  RETURN_IF_ERROR(StartOpenedDisks(stopping));
  heartbeat_ =
      std::make_unique<Heartbeat>(mediator, cluster_, std::move(options), running_, authorizer_);
  started_ = true;
  return heartbeat_->Start();
}

absl::Status AgentRole::AddDisks(const std::vector<DiskOptions>& disks,
                                 const std::atomic<bool>& stopping) {
  RETURN_IF_ERROR(OpenDisks(disks));
  return StartOpenedDisks(stopping);
}

absl::Status AgentRole::StartOpenedDisks(const std::atomic<bool>& stopping) {
  const DiskSet::Disks disks = std::exchange(opened_, {});
  RETURN_IF_ERROR(CheckOwnership(disks));
  const ByteRate bus_share = BusShare(bus_rate_, disks.size() + running_.All().size());
  // Disks are measured side by side, except those that would disturb one another.
  std::map<std::string, std::vector<size_t>> by_spindle;
  std::vector<bool> was_formatted(disks.size());
  for (size_t i = 0; i < disks.size(); ++i) {
    by_spindle[disks[i]->spindle()].push_back(i);
    was_formatted[i] = disks[i]->superblock().has_value();
  }
  std::vector<absl::Status> results(disks.size(), absl::CancelledError());
  std::vector<std::jthread> starters;
  starters.reserve(by_spindle.size());
  for (const auto& entry : by_spindle) {
    starters.emplace_back([&] {
      for (const size_t i : entry.second) {
        if (!stopping)
          results[i] = InDiskContext(disks[i]->path(),
                                     disks[i]->Start(cluster_, pool_, metrics_, bus_share));
      }
    });
  }
  starters.clear();
  bool in_use = !running_.All().empty();
  for (size_t i = 0; i < disks.size(); ++i) {
    if (!results[i].ok()) continue;
    running_.Add(disks[i]);
    in_use = in_use || was_formatted[i];
  }
  return SkipBrokenDisks(results, in_use);
}

absl::Status AgentRole::CheckOwnership(const DiskSet::Disks& fresh) const {
  std::map<DiskId, std::string> paths;
  for (const auto& disk : running_.All()) paths.emplace(disk->id(), disk->path());
  for (const auto& disk : fresh) {
    if (!disk->superblock()) continue;
    if (disk->superblock()->cluster != cluster_) {
      return absl::FailedPreconditionError(absl::StrFormat(
          "disk %s belongs to cluster %s, but the catalog is that of cluster %s; it was left "
          "untouched. Start the mediator with the --data directory that goes with it or, if that "
          "is lost, rebuild it with `ropewalkd recover`",
          Quoted(disk->path()), HexId(Raw(disk->superblock()->cluster)), HexId(Raw(cluster_))));
    }
    const auto [first, is_first] = paths.emplace(disk->id(), disk->path());
    if (!is_first) {
      return absl::FailedPreconditionError(absl::StrFormat(
          "disk %s is a copy of disk %s", Quoted(disk->path()), Quoted(first->second)));
    }
  }
  return absl::OkStatus();
}

void AgentRole::Stop() {
  if (heartbeat_ != nullptr) heartbeat_->Stop();
  for (const auto& disk : running_.All()) disk->Stop();
}

void AgentRole::AddRoutes(rpc::Router& router) { AddAgentRoutes(router, running_, authorizer_); }

}  // namespace ropewalk
