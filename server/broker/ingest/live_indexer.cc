#include "server/broker/ingest/live_indexer.h"

#include "common/check.h"
#include "common/units.h"

namespace ropewalk {

absl::StatusOr<std::shared_ptr<LiveIndexer>> LiveIndexer::Start(Loop& loop,
                                                                const ChildLauncher& children,
                                                                absl::Duration duration,
                                                                OnGrowth on_growth) {
  ASSIGN_OR_RETURN(auto child, children.Start(kLiveIndexerChild));
  const std::shared_ptr<LiveIndexer> indexer(
      new LiveIndexer(loop, std::move(child), std::move(on_growth)));
  Spawn(loop, SendToChild(indexer, duration));
  Spawn(loop, ReceiveFromChild(indexer));
  return std::shared_ptr<LiveIndexer>(
      indexer.get(), [indexer](LiveIndexer* owned) { owned->End(absl::CancelledError()); });
}

void LiveIndexer::Feed(absl::Cord bytes) {
  if (ended()) return;
  fed_bytes_ += bytes.size();
  unsent_.Append(std::move(bytes));
  changed_.Notify();
}

Task<> LiveIndexer::AwaitRoom() {
  while (unsent_.size() > 2 * kMiB) co_await changed_.Wait();
}

Task<> LiveIndexer::Finish() {
  if (!ended()) state_ = State::kFinishing;
  changed_.Notify();
  const absl::Time until = clock_.Now() + absl::Minutes(1);
  while (!ended() && clock_.Now() < until) co_await changed_.Wait(until);
  End(absl::InvalidArgumentError("the indexer took too long"));
}

void LiveIndexer::End(const absl::Status& fault) {
  if (std::exchange(state_, State::kEnded) == State::kEnded) return;
  fault_ = fault;
  unsent_.Clear();
  child_->Disconnect();
  changed_.Notify();
}

Task<> LiveIndexer::SendToChild(std::shared_ptr<LiveIndexer> self, absl::Duration duration) {
  internal::v1::LiveIndexRequest request;
  request.set_duration_seconds(absl::ToDoubleSeconds(duration));
  bool sent = co_await self->child_->Send(request);
  while (sent && !self->ended() && !(self->state_ == State::kFinishing && self->unsent_.empty())) {
    if (self->unsent_.empty()) {
      co_await self->changed_.Wait();
    } else {
      absl::Cord bytes = std::exchange(self->unsent_, {});
      self->changed_.Notify();
      sent = co_await self->child_->Send(std::move(bytes));
    }
  }
  self->child_->CloseInput();
  // A child that takes no more may yet say why.
  const absl::Time until = self->clock_.Now() + absl::Seconds(1);
  while (!sent && !self->ended() && self->clock_.Now() < until) co_await self->changed_.Wait(until);
  if (!sent) self->End(absl::InvalidArgumentError("the indexer hung on this feed"));
}

Task<> LiveIndexer::ReceiveFromChild(std::shared_ptr<LiveIndexer> self) {
  const absl::Status fault = co_await self->ApplyUpdates();
  self->End(fault);
}

Task<absl::Status> LiveIndexer::ApplyUpdates() {
  while (!reached_duration_) {
    ASSIGN_OR_CO_RETURN(const auto message, co_await child_->Receive());
    if (!message && state_ == State::kFinishing && index_->title_bytes() == fed_bytes_) break;
    internal::v1::IndexUpdate update;
    if (ended() || !message || !update.ParseFromString(message->bytes) ||
        update.index().title_bytes() > fed_bytes_)
      co_return absl::InvalidArgumentError("the indexer stopped on this feed");
    CO_RETURN_IF_ERROR(index_->Grow(std::move(*update.mutable_index())));
    reached_duration_ = update.complete();
    on_growth_(update);
  }
  co_return absl::OkStatus();
}

}  // namespace ropewalk
