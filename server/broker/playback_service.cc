// ropewalk.v1.Playback.
#include "common/rpc/public_methods.h"
#include "server/broker/media_stream.h"
#include "server/broker/play_session.h"
#include "server/broker/services.h"

namespace ropewalk {
namespace {

Task<absl::Status> ServeExport(Broker& broker, SharedCall call) {
  v1::ExportRequest request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  if (request.extension().empty())
    co_return absl::InvalidArgumentError("an export needs an extension, such as \"mp4\"");
  v1::Open range;
  range.set_from_seconds(request.from_seconds());
  if (request.has_to_seconds()) range.set_to_seconds(request.to_seconds());
  range.set_name(request.name());
  ASSIGN_OR_CO_RETURN(
      const auto stream,
      co_await MediaStream::Open(broker, range, call->caller().token_id, request.extension()));
  call->Tie(stream->job());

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

Task<absl::StatusOr<v1::PlanResponse>> ServePlan(Broker& broker, rpc::Caller caller,
                                                 v1::Open open) {
  return MediaStream::Plan(broker, std::move(open), caller.token_id);
}

}  // namespace

void AddPlaybackService(rpc::Router& router, Broker& broker) {
  AddJobRoute(router, broker, rpc::playback::kPlay.path, ServePlay);
  AddJobRoute(router, broker, rpc::playback::kExport.path, ServeExport);
  AddUnaryRoute(router, broker, rpc::playback::kPlan, ServePlan);
}

}  // namespace ropewalk
