#include "server/http/connection_limiter.h"

namespace ropewalk::http {
namespace {

// A request that is sent at once has come by then.
constexpr absl::Duration kFairWait = absl::Seconds(1);
constexpr uint64_t kMostBeingRefused = 64;

}  // namespace

ConnectionLimiter::Place::Place(std::shared_ptr<ConnectionLimiter> limiter, Connection& connection,
                                bool granted)
    : limiter_(std::move(limiter)), connection_(connection), granted_(granted) {
  ++limiter_->RoomOf(granted_).count;
  BeginWaiting();
}

ConnectionLimiter::Place::~Place() {
  EndWaiting();
  if (counted_) --limiter_->RoomOf(granted_).count;
}

void ConnectionLimiter::Place::BeginWaiting() {
  if (in_line_ || !counted_) return;
  std::list<Place*>& line = limiter_->RoomOf(granted_).waiting;
  in_line_ = line.insert(line.end(), this);
  waits_since_ = SteadyClock().Now();
}

void ConnectionLimiter::Place::EndWaiting() {
  if (in_line_) limiter_->RoomOf(granted_).waiting.erase(*std::exchange(in_line_, std::nullopt));
}

void ConnectionLimiter::Evict(Room& room, absl::Duration waited) {
  if (room.waiting.empty() || SteadyClock().Now() < room.waiting.front()->waits_since_ + waited)
    return;
  Place& place = *room.waiting.front();
  place.EndWaiting();
  place.counted_ = false;
  --room.count;
  place.connection_.HangUp();
}

std::unique_ptr<ConnectionLimiter::Place> ConnectionLimiter::Enter(Connection& connection) {
  if (granted_.count >= most_) Evict(granted_, kFairWait);
  const bool granted = granted_.count < most_;
  if (!granted && refused_.count >= kMostBeingRefused) Evict(refused_, absl::ZeroDuration());
  return std::make_unique<Place>(shared_from_this(), connection, granted);
}

}  // namespace ropewalk::http
