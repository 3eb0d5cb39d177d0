#include "client/roaming/roaming_call.h"

#include "common/clock.h"
#include "common/refusal_resources.h"
#include "common/rpc/wire.h"

namespace ropewalk {
namespace {

// Long enough for an election, since the lost broker's machine may have had the leading mediator
// too.
constexpr absl::Duration kRoamingTimeout = absl::Seconds(20);
constexpr absl::Duration kRoamingPause = absl::Milliseconds(50);

absl::Cord PlayRequestFor(const v1::Open& open) {
  v1::PlayRequest request;
  *request.mutable_open() = open;
  return rpc::Encode(request);
}

bool BrokerIsLost(const absl::Status& status) {
  return rpc::IsOutage(status) && !rpc::IsTitleFault(status);
}

// Returns the part of the etag that names the object. A recording's etag also holds its size, which
// changes as it grows.
std::string ObjectPartOfEtag(const v1::Title& title) {
  return title.etag().substr(0, title.etag().find('-'));
}

}  // namespace

std::shared_ptr<rpc::ClientStream> RoamingCall::Open(const char* path) {
  std::shared_ptr<rpc::ClientStream> call = brokers_.Open(path);
  absl::MutexLock lock(&mutex_);
  std::erase_if(calls_, [](const auto& old) { return old.expired(); });
  calls_.push_back(call);
  if (cancelled_) call->Cancel();
  return call;
}

void RoamingCall::Cancel() {
  absl::MutexLock lock(&mutex_);
  cancelled_ = true;
  for (const auto& weak : calls_) {
    if (const auto call = weak.lock()) call->Cancel();
  }
}

absl::StatusOr<std::shared_ptr<rpc::ClientStream>> RoamingCall::Begin(const char* path,
                                                                      const absl::Cord& request,
                                                                      bool keep_trying,
                                                                      absl::Cord& first) {
  const absl::Time give_up = SteadyClock().Now() + kRoamingTimeout;
  for (size_t tried = 1;; ++tried) {
    if (brokers_.addresses() > 1) brokers_.FindServing();
    std::shared_ptr<rpc::ClientStream> call = Open(path);
    if (call->Write(request)) call->CloseWrites();
    if (std::optional<absl::Cord> frame = call->Read()) {
      first = *std::move(frame);
      return call;
    }
    absl::Status status = call->Finish();
    if (status.ok()) return absl::InternalError("the server ended the call without an answer");
    const bool another_may_do =
        rpc::IsOutage(status) || IsBrokerResource(RefusalOf(status).resource());
    if (!another_may_do ||
        (keep_trying ? SteadyClock().Now() > give_up : tried >= brokers_.addresses()))
      return status;
    brokers_.UseNextAddress();
    if (keep_trying) absl::SleepFor(kRoamingPause);
  }
}

absl::Status RoamingCall::Play(v1::Open open,
                               const ResponseHandler<v1::PlayResponse>& on_response) {
  const char* const path = rpc::playback::kPlay.path;
  const bool roams = brokers_.addresses() > 1 && (open.speed() == 0 || open.speed() == 1);
  absl::Cord first;
  ASSIGN_OR_RETURN(std::shared_ptr<rpc::ClientStream> call,
                   Begin(path, PlayRequestFor(open), false, first));
  absl::Cord held;  // Data after the last bookmark, which another broker would send again.
  bool should_move = false;
  for (std::optional<absl::Cord> frame = first;; frame = call->Read()) {
    if (!frame) {
      absl::Status status = call->Finish();
      if (!roams || !BrokerIsLost(status)) return status;
      ASSIGN_OR_RETURN(call, Begin(path, PlayRequestFor(open), true, first));
      held.Clear();
      should_move = false;
      continue;
    }
    v1::PlayResponse response;
    absl::Cord data;
    RETURN_IF_ERROR(rpc::Decode(*frame, response, &data));
    should_move |= roams && response.has_draining();
    held.Append(std::move(data));
    if (roams && response.bookmark().empty() && !response.has_started() && !response.has_ended())
      continue;
    RETURN_IF_ERROR(on_response(response, std::exchange(held, {})));
    if (response.has_ended()) return absl::OkStatus();
    if (!response.bookmark().empty()) open.set_bookmark(response.bookmark());
    if (!std::exchange(should_move, false)) continue;
    // The old call holds the seat until the new one has taken it over, and goes on if none does.
    brokers_.UseNextAddress();
    call = Begin(path, PlayRequestFor(open), false, first).value_or(call);
  }
}

absl::Status RoamingCall::Get(v1::GetRequest request,
                              const ResponseHandler<v1::GetResponse>& on_response) {
  std::optional<std::string> object;
  for (;;) {
    absl::Cord first;
    ASSIGN_OR_RETURN(const auto call, Begin(rpc::titles::kGet.path, rpc::Encode(request),
                                            object.has_value(), first));
    ASSIGN_OR_RETURN(const auto opening, rpc::DecodeReply<v1::GetResponse>(first));
    if (!object) RETURN_IF_ERROR(on_response(opening, {}));
    if (object.value_or(ObjectPartOfEtag(opening.title())) != ObjectPartOfEtag(opening.title()))
      return absl::AbortedError(
          "the broker was lost, and the title has been replaced since it was begun");
    object = ObjectPartOfEtag(opening.title());
    if (!request.has_length()) request.set_length(opening.title().size_bytes() - request.offset());
    while (const std::optional<absl::Cord> frame = call->Read()) {
      v1::GetResponse response;
      absl::Cord data;
      RETURN_IF_ERROR(rpc::Decode(*frame, response, &data));
      request.set_offset(request.offset() + data.size());
      request.set_length(request.length() - data.size());
      request.clear_start_seconds();
      RETURN_IF_ERROR(on_response(response, std::move(data)));
    }
    absl::Status status = call->Finish();
    if (brokers_.addresses() == 1 || !BrokerIsLost(status)) return status;
  }
}

}  // namespace ropewalk
