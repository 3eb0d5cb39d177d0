#include "server/broker/editing/recoder_pool.h"

#include <algorithm>

#include "common/check.h"
#include "server/media/index/packet_table.h"

namespace ropewalk {
namespace {

constexpr int kMostRecoders = 2;
constexpr absl::Duration kLongestRecoding = absl::Minutes(10);

}  // namespace

Task<absl::StatusOr<wire::RecodeResponse>> Recoder::Recode(const wire::RecodeRequest& request) {
  co_await child_->Send(request);
  ASSIGN_OR_CO_RETURN(const auto message,
                      co_await child_->Receive(clock_.Now() + kLongestRecoding));
  wire::RecodeResponse response;
  const auto is_asked_for = [&](const wire::CodedFrame& frame) {
    return frame.pts() >= request.first_pts() && frame.pts() <= request.last_pts() &&
           !frame.data().empty() && frame.data().size() <= media::kMaxPacketBytes;
  };
  if (!message || !response.ParseFromString(message->bytes) ||
      !std::ranges::all_of(response.frames(), is_asked_for))
    co_return absl::FailedPreconditionError(
        "the encoder stopped on it: it is damaged, or needs more memory than allowed");
  co_return response;
}

Task<absl::StatusOr<std::unique_ptr<Recoder>>> RecoderPool::Start() {
  while (running_ == kMostRecoders) co_await turn_freed_.Wait();
  ++running_;
  std::shared_ptr<void> turn(this, [](RecoderPool* pool) {
    --pool->running_;
    pool->turn_freed_.Notify();
  });
  ASSIGN_OR_CO_RETURN(auto child, children_.Start(kRecoderChild));
  co_return std::make_unique<Recoder>(clock_, std::move(turn), std::move(child));
}

}  // namespace ropewalk
