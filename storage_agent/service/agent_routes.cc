#include "storage_agent/service/agent_routes.h"

#include "common/errors.h"
#include "common/rpc/internal_methods.h"
#include "common/values.h"
#include "storage_agent/store/inventory.h"

namespace ropewalk {
namespace {

constexpr size_t kObjectsInAPage = 2000;

// A decoded call, as it is handed to its disk's thread.
template <typename Request>
struct DiskCall {
  Request request;
  absl::Cord data;
  absl::Time arrived;
  rpc::Reply reply;  // Names the disk in any error.

  DiskAgent::Done done() const {
    return [reply = reply](const absl::Status& status) {
      status.ok() ? reply(absl::Cord()) : reply(status);
    };
  }
};

template <typename Request, typename Response>
void RouteToDisk(rpc::Router& router, const DiskSet& disks, AgentAuthorizer& authorizer,
                 rpc::Method<Request, Response> method,
                 void (*serve)(DiskAgent&, DiskCall<Request>&)) {
  router.AddUnary(
      method.path, [&disks, &authorizer, serve](const rpc::Caller& caller, const absl::Cord& frame,
                                                rpc::Reply reply) {
        DiskCall<Request> call{.arrived = SteadyClock().Now()};
        if (const absl::Status read = rpc::Decode(frame, call.request, &call.data); !read.ok())
          return reply(read);
        absl::Status allowed;
        if constexpr (requires { call.request.ticket(); })
          allowed = authorizer.Authorize(caller, call.request, call.data.size());
        // A repair, or a mediator of an earlier release, gives no term.
        if constexpr (requires { call.request.term(); }) {
          if (call.request.term() != 0) allowed = authorizer.CheckTerm(call.request.term());
        }
        if (!allowed.ok()) return reply(allowed);
        const std::shared_ptr<RunningDisk> disk = disks.Find(DiskId{call.request.disk_id()});
        if (disk == nullptr) {
          return reply(absl::UnavailableError("disk " + HexId(call.request.disk_id()) +
                                              " is not running at its agent"));
        }
        call.reply = [path = disk->path(),
                      reply = std::move(reply)](absl::StatusOr<absl::Cord> result) {
          result.ok() ? reply(std::move(result))
                      : reply(InContext("disk " + Quoted(path), result.status()));
        };
        disk->Post([serve, call = std::move(call)](DiskAgent* agent) mutable {
          agent != nullptr ? serve(*agent, call)
                           : call.reply(absl::UnavailableError("its agent is stopping"));
        });
      });
}

absl::StatusOr<StrandTerms> TermsOf(const DiskCall<wire::StrandRequest>& call, bool write) {
  const wire::StrandRequest& request = call.request;
  ASSIGN_OR_RETURN(const RequestClass request_class, FromWire(request.request_class()));
  if (IsWrite(request_class) != write) {
    return absl::InvalidArgumentError("the request class does not suit the direction");
  }
  ASSIGN_OR_RETURN(const auto slot_end, SecondsFromWire(request.slot_end_seconds(), "the slot"));
  ASSIGN_OR_RETURN(const auto deadline,
                   SecondsFromWire(request.deadline_seconds(), "the deadline"));
  ASSIGN_OR_RETURN(const auto window_opens,
                   SecondsFromWire(request.window_opens_seconds(), "the window"));
  return StrandTerms{JobId{request.job_id()},   request.sequence(),         request_class,
                     call.arrived + slot_end,   call.arrived + deadline,    request.replace(),
                     request.keep_free_bytes(), call.arrived + window_opens};
}

void ServeRead(DiskAgent& agent, DiskCall<wire::StrandRequest>& call) {
  const absl::StatusOr<StrandTerms> terms = TermsOf(call, false);
  if (!terms.ok()) return call.reply(terms.status());
  const wire::StrandRequest& request = call.request;
  agent.Read({ObjectId{request.object_id()}, request.block()}, request.offset(), request.length(),
             *terms, [reply = std::move(call.reply)](absl::StatusOr<absl::Cord> read) {
               if (read.ok()) read = rpc::Encode(wire::StrandResponse(), *std::move(read));
               reply(std::move(read));
             });
}

void ServeWrite(DiskAgent& agent, DiskCall<wire::StrandRequest>& call) {
  const absl::StatusOr<StrandTerms> terms = TermsOf(call, true);
  if (!terms.ok()) return call.reply(terms.status());
  agent.Write({ObjectId{call.request.object_id()}, call.request.block()}, std::move(call.data),
              *terms, call.done());
}

void ServeSync(DiskAgent& agent, DiskCall<wire::SyncRequest>& call) {
  const ObjectId object{call.request.object_id()};
  wire::SyncResponse response;
  response.set_in_trains(agent.IsInTrains(object));
  agent.Sync(object, call.request.blocks(),
             [response, reply = std::move(call.reply)](const absl::Status& status) {
               status.ok() ? reply(rpc::Encode(response)) : reply(status);
             });
}

void ServeWithdraw(DiskAgent& agent, DiskCall<wire::WithdrawRequest>& call) {
  const wire::WithdrawRequest& request = call.request;
  if (request.job_id() != 0)
    agent.Withdraw(JobId{request.job_id()}, request.from_sequence(), request.before_sequence());
  call.reply(absl::Cord());
}

void ServeAppend(DiskAgent& agent, DiskCall<wire::StrandRequest>& call) {
  const absl::StatusOr<StrandTerms> terms = TermsOf(call, true);
  if (!terms.ok()) return call.reply(terms.status());
  agent.Append({ObjectId{call.request.object_id()}, call.request.block()}, call.request.offset(),
               call.data, *terms, call.done());
}

void ServeEndAppends(DiskAgent& agent, DiskCall<wire::ObjectOnDisk>& call) {
  agent.EndAppends(ObjectId{call.request.object_id()},
                   [reply = std::move(call.reply)](const absl::StatusOr<wire::BlockList>& list) {
                     list.ok() ? reply(rpc::Encode(*list)) : reply(list.status());
                   });
}

void ServeBeginMending(DiskAgent& agent, DiskCall<wire::ObjectOnDisk>& call) {
  const auto sound = agent.BeginMending(ObjectId{call.request.object_id()});
  sound.ok() ? call.reply(rpc::Encode(*sound)) : call.reply(sound.status());
}

void ServeWriteLabels(DiskAgent& agent, DiskCall<wire::WriteLabelsRequest>& call) {
  agent.WriteLabels(call.request, call.done());
}

void ServeListObjects(DiskAgent& agent, DiskCall<wire::ListObjectsRequest>& call) {
  call.reply(rpc::Encode(MakeInventory(agent.contents(), ObjectId{call.request.after_object_id()},
                                       kObjectsInAPage, /*with_labels=*/false)));
}

}  // namespace

void AddAgentRoutes(rpc::Router& router, const DiskSet& disks, AgentAuthorizer& authorizer) {
  RouteToDisk(router, disks, authorizer, rpc::agent::kRead, ServeRead);
  RouteToDisk(router, disks, authorizer, rpc::agent::kWrite, ServeWrite);
  RouteToDisk(router, disks, authorizer, rpc::agent::kAppend, ServeAppend);
  RouteToDisk(router, disks, authorizer, rpc::agent::kEndAppends, ServeEndAppends);
  RouteToDisk(router, disks, authorizer, rpc::agent::kSync, ServeSync);
  RouteToDisk(router, disks, authorizer, rpc::agent::kWithdraw, ServeWithdraw);
  RouteToDisk(router, disks, authorizer, rpc::agent::kBeginMending, ServeBeginMending);
  RouteToDisk(router, disks, authorizer, rpc::agent::kWriteLabels, ServeWriteLabels);
  RouteToDisk(router, disks, authorizer, rpc::agent::kListObjects, ServeListObjects);
}

}  // namespace ropewalk
