// Counts a port's connections. When it is full, one that is waiting for a request makes room for
// the next, so that idle and dawdling clients shut nobody out. Used on the loop.
#pragma once

#include <list>
#include <memory>
#include <optional>

#include "server/http/connection.h"

namespace ropewalk::http {

class ConnectionLimiter : public std::enable_shared_from_this<ConnectionLimiter> {
 public:
  // A connection's place, for as long as this lasts.
  class Place {
   public:
    Place(std::shared_ptr<ConnectionLimiter> limiter, Connection& connection, bool granted);
    Place(const Place&) = delete;
    Place& operator=(const Place&) = delete;
    ~Place();

    // Otherwise it may stay only to be told that there is no room.
    bool granted() const { return granted_; }
    // While it waits, it may be hung up on.
    void BeginWaiting();
    void EndWaiting();

   private:
    friend class ConnectionLimiter;
    const std::shared_ptr<ConnectionLimiter> limiter_;
    Connection& connection_;
    const bool granted_;
    bool counted_ = true;
    absl::Time waits_since_;
    std::optional<std::list<Place*>::iterator> in_line_;
  };

  explicit ConnectionLimiter(uint64_t most) : most_(most) {}

  // The connection outlives its place, which begins by waiting.
  std::unique_ptr<Place> Enter(Connection& connection);

 private:
  struct Room {
    uint64_t count = 0;
    std::list<Place*> waiting;  // The longest first.
  };

  Room& RoomOf(bool granted) { return granted ? granted_ : refused_; }
  static void Evict(Room& room, absl::Duration waited);

  const uint64_t most_;
  Room granted_;
  Room refused_;
};

}  // namespace ropewalk::http
