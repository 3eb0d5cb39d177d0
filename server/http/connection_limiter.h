#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <memory>

#include "absl/time/time.h"
#include "common/clock.h"

namespace ropewalk::http {

// Counts a port's connections. When the port is full, a connection that has been waiting for a
// request is closed to make room for a new one, so that idle and slow clients shut nobody out. Used
// on the loop.
class ConnectionLimiter : public std::enable_shared_from_this<ConnectionLimiter> {
 public:
  // Counts one connection for as long as it exists. It begins by waiting.
  class Entry {
   public:
    Entry(std::shared_ptr<ConnectionLimiter> limiter, std::function<void()> hang_up, bool accepted);
    Entry(const Entry&) = delete;
    Entry& operator=(const Entry&) = delete;
    ~Entry();

    // False if the port was full. The connection may then stay only to be told so.
    bool accepted() const { return accepted_; }
    // Between these calls the connection is waiting for a request, and may be hung up on.
    void BeginWaiting();
    void EndWaiting();

   private:
    friend class ConnectionLimiter;
    enum class State { kBusy, kWaiting, kEvicted };

    const std::shared_ptr<ConnectionLimiter> limiter_;
    const std::function<void()> hang_up_;
    const bool accepted_;
    State state_ = State::kBusy;
    // While it is waiting: since when, and its place in its group's list.
    absl::Time waiting_since_;
    std::list<Entry*>::iterator place_;
  };

  // It must be owned by a shared_ptr. `clock` outlives it.
  ConnectionLimiter(const Clock& clock, uint64_t most) : clock_(clock), most_(most) {}

  // Counts a new connection. `hang_up` is called at most once, if it has to make room for another.
  std::unique_ptr<Entry> Add(std::function<void()> hang_up);

 private:
  // The connections that were accepted, or those that are being refused.
  struct Group {
    uint64_t count = 0;
    std::list<Entry*> waiting;  // The one that has waited longest comes first.
  };

  Group& GroupOf(bool accepted) { return accepted ? accepted_ : refused_; }
  // Hangs up on the group's first waiting connection, if that has waited at least `least_wait`.
  void Evict(Group& group, absl::Duration least_wait);

  const Clock& clock_;
  const uint64_t most_;
  Group accepted_;
  Group refused_;
};

}  // namespace ropewalk::http
