// ropewalk.v1.Titles, apart from the calls that the mediator answers.
#include "client/transfer/paced_read.h"
#include "common/rpc/public_methods.h"
#include "server/broker/indexing.h"
#include "server/broker/services.h"
#include "server/broker/upload.h"

namespace ropewalk {
namespace {

constexpr uint64_t kLargestPutMessageBytes = 16 * kMiB;

Task<absl::Status> ReceiveData(ServedCall& call, Upload& upload, bool size_is_known) {
  for (;;) {
    v1::PutRequest request;
    absl::Cord data;
    ASSIGN_OR_CO_RETURN(const bool came, co_await call.Read(request, &data));
    if (!came && !size_is_known) {
      co_return absl::InvalidArgumentError(
          "the upload stopped with no `end`, and its header gave no size");
    }
    if (!came || request.end()) co_return absl::OkStatus();
    if (request.has_header()) co_return absl::InvalidArgumentError("an upload has one header");
    if (data.size() > kLargestPutMessageBytes)
      co_return absl::InvalidArgumentError("a message carries at most 16 MiB of data");
    CO_RETURN_IF_ERROR(co_await upload.Append(std::move(data)));
  }
}

Task<absl::Status> ServePut(Broker& broker, SharedCall call) {
  v1::PutRequest request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  if (!request.has_header())
    co_return absl::InvalidArgumentError("an upload begins with its header");
  ASSIGN_OR_CO_RETURN(Upload upload,
                      co_await Upload::Open(broker, request.header(), call->caller().token_id));
  call->Tie(upload.job());
  CO_RETURN_IF_ERROR(co_await ReceiveData(*call, upload, request.header().has_size_bytes()));
  ASSIGN_OR_CO_RETURN(const v1::Title title, co_await upload.Finish());
  co_return co_await call->Write(title);
}

Task<absl::Status> ServeGet(Broker& broker, SharedCall call) {
  v1::GetRequest request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await broker.Find(request.name()));
  ASSIGN_OR_CO_RETURN(PacedRead read, co_await PacedRead::Open(broker.agent(), found.record(),
                                                               request, call->caller().token_id));
  call->Tie(read.job());
  v1::GetResponse response;
  *response.mutable_title() = found.title();
  response.set_job_id(Raw(read.job()->id()));
  CO_RETURN_IF_ERROR(co_await call->Write(response));
  response.Clear();
  for (;;) {
    ASSIGN_OR_CO_RETURN(absl::Cord bytes, co_await read.Next());
    if (bytes.empty()) co_return absl::OkStatus();
    CO_RETURN_IF_ERROR(co_await call->Write(response, std::move(bytes)));
  }
}

Task<absl::StatusOr<v1::Title>> ServeDescribe(Broker& broker, rpc::Caller /*caller*/,
                                              v1::DescribeRequest request) {
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await broker.Find(request.name()));
  co_return found.title();
}

Task<absl::StatusOr<v1::RemoveResponse>> ServeRemove(Broker& broker, rpc::Caller /*caller*/,
                                                     v1::RemoveRequest request) {
  return broker.Remove(std::move(request));
}

Task<absl::StatusOr<v1::Title>> ServeReindex(Broker& broker, rpc::Caller /*caller*/,
                                             v1::ReindexRequest request) {
  return Reindex(broker, request.name());
}

}  // namespace

void AddTitlesService(rpc::Router& router, Broker& broker) {
  AddJobRoute(router, broker, rpc::titles::kPut.path, ServePut);
  AddJobRoute(router, broker, rpc::titles::kGet.path, ServeGet);
  AddUnaryRoute(router, broker, rpc::titles::kDescribe, ServeDescribe);
  AddUnaryRoute(router, broker, rpc::titles::kReindex, ServeReindex);
  Forward(router, broker, rpc::titles::kList, rpc::mediator::kList);
  Forward(router, broker, rpc::titles::kRename, rpc::mediator::kRename);
  AddUnaryRoute(router, broker, rpc::titles::kRemove, ServeRemove);
}

}  // namespace ropewalk
