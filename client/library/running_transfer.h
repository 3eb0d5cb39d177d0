#pragma once

#include <atomic>
#include <memory>
#include <utility>

#include "absl/synchronization/notification.h"
#include "client/library/client.h"
#include "client/transfer/seat.h"
#include "common/async/task.h"
#include "common/async/workers.h"

namespace ropewalk {

// The Transfer of a direct read or write. A task on the client's loop does the work, and the user's
// threads wait for it or cancel it through this.
class RunningTransfer final : public Transfer {
 public:
  // `loop` outlives it. Start must be called before it is destroyed.
  explicit RunningTransfer(ThreadedLoop& loop) : loop_(loop) {}
  ~RunningTransfer() override {
    Cancel();
    ended_.WaitForNotification();
    loop_.RunAndWait([] {});  // Whatever Cancel posted has run.
  }

  absl::Status WaitForAdmission() override {
    answered_.WaitForNotification();
    return admitted_ ? absl::OkStatus() : Wait();
  }
  absl::Status Wait() override {
    ended_.WaitForNotification();
    return result_;
  }
  bool WaitFor(absl::Duration time) override { return ended_.WaitForNotificationWithTimeout(time); }
  void Cancel() override {
    cancelled_ = true;
    loop_.mailbox().Post([this] { EndIfCancelled(); });
  }

  // Runs `work` on the loop; its result becomes the transfer's. Call it once, from any thread.
  void Start(Task<absl::Status> work) { Spawn(loop_, Run(std::move(work))); }

  // Lets WaitForAdmission return OK, and has Cancel end `seat`. `work` calls it, on the loop.
  void ReportAdmitted(const std::shared_ptr<Seat>& seat) {
    seat_ = seat;
    admitted_ = true;
    answered_.Notify();
    EndIfCancelled();
  }

  // Runs the user's sink or source on the transfer's own thread, where it may block, and returns
  // its result. `work` calls it, on the loop. `call` is not copied, since it may hold state.
  template <typename Result>
  Task<Result> CallUser(const std::function<Result()>& call) {
    Pending<Result> result(loop_);
    user_thread_.Post([&call, done = result.callback()] { done(call()); });
    co_return co_await result.Get();
  }

 private:
  Task<> Run(Task<absl::Status> work) {
    result_ = co_await std::move(work);
    if (!admitted_) answered_.Notify();
    ended_.Notify();
  }

  void EndIfCancelled() {
    const std::shared_ptr<Seat> seat = seat_.lock();
    if (seat != nullptr && cancelled_)
      seat->End(absl::CancelledError("the transfer was cancelled"));
  }

  ThreadedLoop& loop_;
  Workers user_thread_{1};
  std::weak_ptr<Seat> seat_;
  std::atomic<bool> cancelled_ = false;
  bool admitted_ = false;  // Fixed once `answered_`.
  absl::Status result_;    // Fixed once `ended_`.
  absl::Notification answered_;
  absl::Notification ended_;
};

}  // namespace ropewalk
