#include "server/grpc/served_call.h"

namespace ropewalk {
namespace {

absl::Status ClientLeft() { return absl::CancelledError("the client has gone"); }

}  // namespace

Task<absl::StatusOr<bool>> ServedCall::Read(google::protobuf::MessageLite& message,
                                            absl::Cord* payload) {
  if (stream_ == nullptr) co_return false;
  Pending<std::optional<absl::Cord>> pending(loop_);
  stream_->Read(pending.callback());
  const std::optional<absl::Cord> frame = co_await pending.Get();
  if (!frame) co_return false;
  CO_RETURN_IF_ERROR(rpc::Decode(*frame, message, payload));
  co_return true;
}

Task<absl::Status> ServedCall::ReadRequest(google::protobuf::MessageLite& message) {
  ASSIGN_OR_CO_RETURN(const bool came, co_await Read(message));
  co_return came ? absl::OkStatus() : absl::InvalidArgumentError("the call has no request");
}

Task<absl::Status> ServedCall::Write(const google::protobuf::MessageLite& message,
                                     absl::Cord payload) {
  if (stream_ == nullptr) co_return ClientLeft();
  Pending<bool> pending(loop_);
  stream_->Write(rpc::Encode(message, std::move(payload)), pending.callback());
  const bool written = co_await pending.Get();
  co_return written ? absl::OkStatus() : ClientLeft();
}

void ServedCall::Finish(const absl::Status& status) {
  if (stream_ != nullptr) std::exchange(stream_, nullptr)->Finish(status);
}

void ServedCall::EndWithClient(const std::shared_ptr<Seat>& seat) {
  stream_->WhenCancelled([mailbox = loop_.mailbox(), weak = std::weak_ptr(seat)] {
    mailbox.Post([weak] {
      if (const auto alive = weak.lock()) alive->End(ClientLeft());
    });
  });
}

}  // namespace ropewalk
