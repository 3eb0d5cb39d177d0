// A library Transfer: the meeting point of the user's threads and the task that does the job.
#pragma once

#include <atomic>
#include <memory>
#include <utility>

#include "absl/synchronization/notification.h"
#include "client/library/client.h"
#include "client/transfer/held_job.h"
#include "common/async/workers.h"

namespace ropewalk {

class RunningTransfer final : public Transfer {
 public:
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

  // Runs `work`, whose result is the transfer's. From any thread, once.
  void Start(Task<absl::Status> work) { Spawn(loop_, Run(std::move(work))); }

  // The rest is for `work`, on the loop.
  void Admitted(const std::shared_ptr<HeldJob>& job) {
    job_ = job;
    admitted_ = true;
    answered_.Notify();
    EndIfCancelled();
  }

  // By reference, because a user's function may keep its place in itself.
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
    const std::shared_ptr<HeldJob> job = job_.lock();
    if (job != nullptr && cancelled_) job->End(absl::CancelledError("the transfer was cancelled"));
  }

  ThreadedLoop& loop_;
  Workers user_thread_{1};
  std::weak_ptr<HeldJob> job_;
  std::atomic<bool> cancelled_ = false;
  bool admitted_ = false;  // Fixed once `answered_`.
  absl::Status result_;    // Fixed once `ended_`.
  absl::Notification answered_;
  absl::Notification ended_;
};

}  // namespace ropewalk
