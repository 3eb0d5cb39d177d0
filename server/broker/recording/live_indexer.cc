#include "server/broker/recording/live_indexer.h"

#include "common/check.h"
#include "common/units.h"

namespace ropewalk {

absl::StatusOr<std::shared_ptr<LiveIndexer>> LiveIndexer::Start(
    Loop& loop, const std::vector<std::string>& command, absl::Duration duration, Grown grown) {
  ASSIGN_OR_RETURN(auto child, ChildLink::Start(loop, command, kLiveIndexerChild));
  const std::shared_ptr<LiveIndexer> indexer(new LiveIndexer(std::move(child), std::move(grown)));
  Spawn(loop, Tell(indexer, duration));
  Spawn(loop, Listen(indexer));
  return std::shared_ptr<LiveIndexer>(
      indexer.get(), [indexer](LiveIndexer* owned) { owned->End(absl::CancelledError()); });
}

void LiveIndexer::Feed(absl::Cord bytes) {
  if (ended_) return;
  fed_bytes_ += bytes.size();
  unsent_.Append(std::move(bytes));
  changed_.Notify();
}

Task<> LiveIndexer::AwaitRoom() {
  while (unsent_.size() > 2 * kMiB) co_await changed_.Wait();
}

Task<> LiveIndexer::Finish() {
  finishing_ = true;
  changed_.Notify();
  const absl::Time until = SteadyClock().Now() + absl::Minutes(1);
  while (!ended_ && SteadyClock().Now() < until) co_await changed_.Wait(until);
  End(absl::InvalidArgumentError("the indexer took too long"));
}

void LiveIndexer::End(const absl::Status& fault) {
  if (std::exchange(ended_, true)) return;
  fault_ = fault;
  unsent_.Clear();
  child_->Cut();
  changed_.Notify();
}

Task<> LiveIndexer::Tell(std::shared_ptr<LiveIndexer> self, absl::Duration duration) {
  internal::v1::LiveIndexRequest request;
  request.set_duration_seconds(absl::ToDoubleSeconds(duration));
  bool sent = co_await self->child_->Send(request);
  while (sent && !self->ended_ && !(self->finishing_ && self->unsent_.empty())) {
    if (self->unsent_.empty()) {
      co_await self->changed_.Wait();
    } else {
      absl::Cord bytes = std::exchange(self->unsent_, {});
      self->changed_.Notify();
      sent = co_await self->child_->Send(std::move(bytes));
    }
  }
  self->child_->CloseInput();
  // A child that takes no more may yet have its last words to say.
  const absl::Time until = SteadyClock().Now() + absl::Seconds(1);
  while (!sent && !self->ended_ && SteadyClock().Now() < until) co_await self->changed_.Wait(until);
  if (!sent) self->End(absl::InvalidArgumentError("the indexer hung on this feed"));
}

Task<> LiveIndexer::Listen(std::shared_ptr<LiveIndexer> self) {
  const absl::Status fault = co_await self->HearUpdates();
  self->End(fault);
}

Task<absl::Status> LiveIndexer::HearUpdates() {
  while (!reached_duration_) {
    ASSIGN_OR_CO_RETURN(const auto message, co_await child_->Receive());
    if (!message && finishing_ && index_->title_bytes() == fed_bytes_) break;
    internal::v1::IndexUpdate update;
    if (ended_ || !message || !update.ParseFromString(message->bytes) ||
        update.index().title_bytes() > fed_bytes_)
      co_return absl::InvalidArgumentError("the indexer stopped on this feed");
    CO_RETURN_IF_ERROR(index_->Grow(std::move(*update.mutable_index())));
    reached_duration_ = update.complete();
    grown_(update);
  }
  co_return absl::OkStatus();
}

}  // namespace ropewalk
