// ropewalk.v1.Titles.
#include <cstdint>
#include <functional>
#include <utility>

#include "common/rpc/public_methods.h"
#include "server/broker/ingest/upload.h"
#include "server/broker/playback/disk_read_opener.h"
#include "server/broker/titles/title_library.h"
#include "server/grpc/services.h"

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

Task<absl::Status> ServePut(UploadOpener& uploads, SharedCall call) {
  v1::PutRequest request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  if (!request.has_header())
    co_return absl::InvalidArgumentError("an upload begins with its header");
  ASSIGN_OR_CO_RETURN(Upload upload,
                      co_await uploads.Open(request.header(), call->caller().token_id));
  call->EndWithClient(upload.seat());
  CO_RETURN_IF_ERROR(co_await ReceiveData(*call, upload, request.header().has_size_bytes()));
  ASSIGN_OR_CO_RETURN(const v1::Title title, co_await upload.Finish());
  co_return co_await call->Write(title);
}

Task<absl::Status> ServeGet(TitleFinder& titles, DiskReadOpener& reads, SharedCall call) {
  v1::GetRequest request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await titles.Find(request.name()));
  ASSIGN_OR_CO_RETURN(PacedRead read,
                      co_await reads.OpenRange(found.record(), request, call->caller().token_id));
  call->EndWithClient(read.seat());
  v1::GetResponse response;
  *response.mutable_title() = found.title();
  response.set_job_id(Raw(read.seat()->id()));
  CO_RETURN_IF_ERROR(co_await call->Write(response));
  response.Clear();
  for (;;) {
    ASSIGN_OR_CO_RETURN(absl::Cord bytes, co_await read.Next());
    if (bytes.empty()) co_return absl::OkStatus();
    CO_RETURN_IF_ERROR(co_await call->Write(response, std::move(bytes)));
  }
}

Task<absl::StatusOr<v1::Title>> ServeDescribe(TitleFinder& titles, rpc::Caller /*caller*/,
                                              v1::DescribeRequest request) {
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await titles.Find(request.name()));
  co_return found.title();
}

}  // namespace

void AddTitlesService(ServiceRouter& router, TitleLibrary& titles, DiskReadOpener& reads,
                      UploadOpener& uploads, TitleIndexer& indexer) {
  router.AddJob(rpc::titles::kPut.path, std::bind_front(ServePut, std::ref(uploads)));
  router.AddJob(rpc::titles::kGet.path,
                std::bind_front(ServeGet, std::ref(titles), std::ref(reads)));
  router.AddUnary(rpc::titles::kDescribe, std::bind_front(ServeDescribe, std::ref(titles)));
  router.AddUnary(rpc::titles::kReindex,
                  [&indexer](const rpc::Caller& /*caller*/, const v1::ReindexRequest& request) {
                    return indexer.Reindex(request.name());
                  });
  router.AddUnary(rpc::titles::kRemove,
                  [&titles](const rpc::Caller& /*caller*/, v1::RemoveRequest request) {
                    return titles.Remove(std::move(request));
                  });
  router.Forward(rpc::titles::kList, rpc::mediator::kList);
  router.Forward(rpc::titles::kRename, rpc::mediator::kRename);
}

}  // namespace ropewalk
