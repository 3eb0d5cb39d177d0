#include "server/http/connection_limiter.h"

#include <utility>

namespace ropewalk::http {
namespace {

// A client that sends its request at once has done so within this time.
constexpr absl::Duration kFairWait = absl::Seconds(1);
constexpr uint64_t kMostBeingRefused = 64;

}  // namespace

ConnectionLimiter::Entry::Entry(std::shared_ptr<ConnectionLimiter> limiter,
                                std::function<void()> hang_up, bool accepted)
    : limiter_(std::move(limiter)), hang_up_(std::move(hang_up)), accepted_(accepted) {
  ++limiter_->GroupOf(accepted_).count;
  BeginWaiting();
}

ConnectionLimiter::Entry::~Entry() {
  EndWaiting();
  if (state_ != State::kEvicted) --limiter_->GroupOf(accepted_).count;
}

void ConnectionLimiter::Entry::BeginWaiting() {
  if (state_ != State::kBusy) return;
  state_ = State::kWaiting;
  std::list<Entry*>& waiting = limiter_->GroupOf(accepted_).waiting;
  place_ = waiting.insert(waiting.end(), this);
  waiting_since_ = limiter_->clock_.Now();
}

void ConnectionLimiter::Entry::EndWaiting() {
  if (state_ != State::kWaiting) return;
  state_ = State::kBusy;
  limiter_->GroupOf(accepted_).waiting.erase(place_);
}

void ConnectionLimiter::Evict(Group& group, absl::Duration least_wait) {
  if (group.waiting.empty() || clock_.Now() < group.waiting.front()->waiting_since_ + least_wait)
    return;
  Entry& entry = *group.waiting.front();
  entry.EndWaiting();
  entry.state_ = Entry::State::kEvicted;
  --group.count;
  entry.hang_up_();
}

std::unique_ptr<ConnectionLimiter::Entry> ConnectionLimiter::Add(std::function<void()> hang_up) {
  if (accepted_.count >= most_) Evict(accepted_, kFairWait);
  const bool accepted = accepted_.count < most_;
  if (!accepted && refused_.count >= kMostBeingRefused) Evict(refused_, absl::ZeroDuration());
  return std::make_unique<Entry>(shared_from_this(), std::move(hang_up), accepted);
}

}  // namespace ropewalk::http
