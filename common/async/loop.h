// Event loops. Everything that runs on one loop runs on one thread, and so needs no lock.
#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "absl/time/time.h"
#include "common/clock.h"

namespace boost::asio {
class io_context;
}

namespace ropewalk {

// An Asio event loop, and the clock that its tasks' timers go by. The daemon hands its code a
// ThreadedLoop; a test hands the same code a ModelledLoop.
class Loop : public Clock {
 public:
  struct State;  // Defined in asio_runtime.cc.

  // A way to reach the loop from other threads, which stays safe after the loop has gone.
  class Mailbox {
   public:
    // Runs `work` on the loop, or drops it if the loop has stopped.
    void Post(std::function<void()> work) const;

   private:
    friend class Loop;
    explicit Mailbox(std::shared_ptr<State> state) : state_(std::move(state)) {}

    std::shared_ptr<State> state_;
  };

  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop() override { Stop(); }

  // Stops the loop and destroys every unfinished task. Call it before destroying what they use.
  void Stop();

  Mailbox mailbox() const { return Mailbox(state_); }
  // For making sockets and other Asio objects that belong to this loop.
  boost::asio::io_context& context();

 protected:
  Loop();

  const std::shared_ptr<State> state_;
};

// A loop that runs on a thread of its own, by the machine's steady clock.
class ThreadedLoop final : public Loop {
 public:
  ThreadedLoop();
  ~ThreadedLoop() override { Stop(); }

  // Thread-safe.
  absl::Time Now() const override { return SteadyClock().Now(); }

  // Runs `work` on the loop and waits for it. It must not be called from the loop itself.
  void RunAndWait(const std::function<void()>& work);
};

// A loop that runs on its caller's thread, and only when told to. Its time jumps from one timer to
// the next, so that an hour of waiting takes no time at all.
class ModelledLoop final : public Loop {
 public:
  ModelledLoop();
  ~ModelledLoop() override { Stop(); }

  absl::Time Now() const override { return clock_.Now(); }

  // Runs all that is ready now, and all that falls due in the next `time`.
  void RunFor(absl::Duration time);
  // Runs until `done()` holds, or for `at_most`. Returns whether it holds.
  bool RunUntil(const std::function<bool()>& done, absl::Duration at_most);

 private:
  ModelledClock clock_;
};

}  // namespace ropewalk
