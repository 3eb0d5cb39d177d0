#pragma once

#include "common/rpc/grpc_channel.h"

namespace ropewalk::cli {

// Makes a call with one request and a stream of responses, and blocks until it ends. Calls
// `on_response(const Response&, absl::Cord payload)` for each response; if that returns an error,
// the call is cancelled and the error returned.
template <typename Request, typename Response, typename Handler>
absl::Status ForEachResponse(rpc::GrpcChannel& server, rpc::Method<Request, Response> method,
                             const Request& request, Handler on_response) {
  const std::unique_ptr<rpc::ClientStream> call = server.Open(method.path);
  if (call->Write(rpc::Encode(request))) call->CloseWrites();
  while (const std::optional<absl::Cord> frame = call->Read()) {
    Response response;
    absl::Cord data;
    RETURN_IF_ERROR(rpc::Decode(*frame, response, &data));
    RETURN_IF_ERROR(on_response(response, std::move(data)));
  }
  return call->Finish();
}

}  // namespace ropewalk::cli
