// ropewalk.v1.Playback.
#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "common/rpc/public_methods.h"
#include "server/broker/playback/stream_opener.h"
#include "server/broker/playback/vcr_session.h"
#include "server/grpc/services.h"

namespace ropewalk {
namespace {

// Passes the client's commands to the inbox until either side is done. A message that cannot be
// read ends the seat, and so the call.
Task<> ReadCommands(SharedCall call, std::shared_ptr<VcrInbox> inbox, std::shared_ptr<Seat> seat) {
  while (!inbox->closed()) {
    v1::PlayRequest command;
    const absl::StatusOr<bool> came = co_await call->Read(command);
    if (!came.ok()) seat->End(came.status());
    if (!came.value_or(false)) break;
    co_await inbox->Deliver(std::move(command));
  }
  inbox->Close();
}

Task<absl::Status> ServePlay(StreamOpener& streams, SharedCall call) {
  v1::PlayRequest first;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(first));
  if (!first.has_open()) co_return absl::InvalidArgumentError("the first command must be `open`");
  ASSIGN_OR_CO_RETURN(auto stream, co_await streams.Open(first.open(), call->caller().token_id));
  VcrSession session(std::move(stream));
  call->EndWithClient(session.seat());
  call->SpawnBeside(ReadCommands(call, session.inbox(), session.seat()));
  for (;;) {
    ASSIGN_OR_CO_RETURN(std::optional<VcrSession::Output> output, co_await session.Next());
    if (!output) co_return absl::OkStatus();
    CO_RETURN_IF_ERROR(co_await call->Write(output->response, std::move(output->data)));
  }
}

Task<absl::Status> ServeExport(StreamOpener& streams, SharedCall call) {
  v1::ExportRequest request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  if (request.extension().empty())
    co_return absl::InvalidArgumentError("an export needs an extension, such as \"mp4\"");
  v1::Open range;
  range.set_from_seconds(request.from_seconds());
  if (request.has_to_seconds()) range.set_to_seconds(request.to_seconds());
  range.set_name(request.name());
  ASSIGN_OR_CO_RETURN(const auto stream, co_await streams.OpenFile(request.extension(), range,
                                                                   call->caller().token_id));
  call->EndWithClient(stream->seat());

  v1::ExportResponse response;
  const PackageOutline& outline = stream->outline();
  response.set_duration_seconds(absl::ToDoubleSeconds(outline.duration));
  *response.mutable_warnings() = {outline.warnings.begin(), outline.warnings.end()};
  for (;; response.Clear()) {
    ASSIGN_OR_CO_RETURN(std::optional<PackagedChunk> chunk, co_await stream->Next());
    if (!chunk) co_return absl::OkStatus();
    response.set_position_seconds(absl::ToDoubleSeconds(chunk->due_at));
    response.set_offset(chunk->offset);
    CO_RETURN_IF_ERROR(co_await call->Write(response, std::move(chunk->data)));
  }
}

}  // namespace

void AddPlaybackService(ServiceRouter& router, StreamOpener& streams) {
  router.AddJob(rpc::playback::kPlay.path, std::bind_front(ServePlay, std::ref(streams)));
  router.AddJob(rpc::playback::kExport.path, std::bind_front(ServeExport, std::ref(streams)));
  router.AddUnary(rpc::playback::kPlan, [&streams](const rpc::Caller& caller, v1::Open open) {
    return streams.Plan(std::move(open), caller.token_id);
  });
}

}  // namespace ropewalk
