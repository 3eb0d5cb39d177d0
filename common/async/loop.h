// An Asio event loop on a thread of its own. Whatever runs on one loop needs no lock.
#pragma once

#include <functional>
#include <memory>

#include "absl/time/time.h"

namespace boost::asio {
class io_context;
}

namespace ropewalk {

class Loop {
  struct State;

 public:
  // A way to reach the loop from other threads, which stays safe after the loop has gone.
  class Mailbox {
   public:
    // Dropped if the loop has stopped.
    void Post(std::function<void()> work) const;

   private:
    friend class Loop;
    explicit Mailbox(std::shared_ptr<State> state) : state_(std::move(state)) {}
    std::shared_ptr<State> state_;
  };

  Loop();
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop() { Stop(); }

  // Joins the thread and destroys every unfinished task. Call it before destroying what they use.
  void Stop();

  // Runs `work` on the loop and waits for it. Not from the loop itself.
  void RunAndWait(const std::function<void()>& work);

  Mailbox mailbox() const { return Mailbox(state_); }
  boost::asio::io_context& context();

  // The time that the loop's timers go by.
  static absl::Time Now();

 private:
  std::shared_ptr<State> state_;
};

}  // namespace ropewalk
