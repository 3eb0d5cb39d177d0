#include "server/http/lobby.h"

namespace ropewalk::http {
namespace {

// A request that is sent at once has come by then.
constexpr absl::Duration kFairWait = absl::Seconds(1);
constexpr uint64_t kMostBeingRefused = 64;

}  // namespace

Lobby::Place::Place(std::shared_ptr<Lobby> lobby, Connection& connection, bool granted)
    : lobby_(std::move(lobby)), connection_(connection), granted_(granted) {
  ++lobby_->RoomOf(granted_).count;
  BeginWaiting();
}

Lobby::Place::~Place() {
  EndWaiting();
  if (counted_) --lobby_->RoomOf(granted_).count;
}

void Lobby::Place::BeginWaiting() {
  if (in_line_ || !counted_) return;
  std::list<Place*>& line = lobby_->RoomOf(granted_).waiting;
  in_line_ = line.insert(line.end(), this);
  waits_since_ = Loop::Now();
}

void Lobby::Place::EndWaiting() {
  if (in_line_) lobby_->RoomOf(granted_).waiting.erase(*std::exchange(in_line_, std::nullopt));
}

void Lobby::Evict(Room& room, absl::Duration waited) {
  if (room.waiting.empty() || Loop::Now() < room.waiting.front()->waits_since_ + waited) return;
  Place& place = *room.waiting.front();
  place.EndWaiting();
  place.counted_ = false;
  --room.count;
  place.connection_.HangUp();
}

std::unique_ptr<Lobby::Place> Lobby::Enter(Connection& connection) {
  if (granted_.count >= most_) Evict(granted_, kFairWait);
  const bool granted = granted_.count < most_;
  if (!granted && refused_.count >= kMostBeingRefused) Evict(refused_, absl::ZeroDuration());
  return std::make_unique<Place>(shared_from_this(), connection, granted);
}

}  // namespace ropewalk::http
