// Coroutines on a Loop, and the ways in which they wait.
//
// GCC 12 destroys a lambda or a braced aggregate twice if it is a temporary in a co_await
// expression. Give it a name first.
#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <boost/asio/awaitable.hpp>

#include "absl/time/time.h"
#include "common/async/loop.h"

namespace ropewalk {

template <typename T = void>
using Task = boost::asio::awaitable<T>;

// Starts a task that nobody waits for. From any thread, while the loop runs.
void Spawn(Loop& loop, Task<> task);

// Returns once `time` has passed on the clock of the loop that the task runs on.
Task<> Sleep(absl::Duration time);

// Lets the loop's other tasks run, in the middle of long work.
inline Task<> Yield() { return Sleep(absl::ZeroDuration()); }

// A condition variable for the tasks of one loop.
class Signal {
 public:
  Signal() = default;
  Signal(const Signal&) = delete;
  Signal& operator=(const Signal&) = delete;
  ~Signal();

  // Returns at the next Notify or at `until`, whichever is first. Check the condition again.
  Task<> Wait(absl::Time until = absl::InfiniteFuture());
  void Notify();

 private:
  struct Waiter;
  std::vector<Waiter*> waiters_;
};

// A result that another thread will deliver, exactly once, through callback().
template <typename T>
class Pending {
 public:
  explicit Pending(Loop& loop) : mailbox_(loop.mailbox()) {}

  std::function<void(T)> callback() const {
    return [mailbox = mailbox_, slot = slot_](T value) {
      mailbox.Post([slot, value = std::move(value)]() mutable {
        slot->value = std::move(value);
        slot->filled.Notify();
      });
    };
  }

  Task<T> Get() {
    while (!slot_->value) co_await slot_->filled.Wait();
    co_return *std::move(slot_->value);
  }

 private:
  struct Slot {
    std::optional<T> value;
    Signal filled;
  };

  Loop::Mailbox mailbox_;
  std::shared_ptr<Slot> slot_ = std::make_shared<Slot>();
};

}  // namespace ropewalk
