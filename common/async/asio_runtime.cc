// Loop, Signal, Spawn and Workers: all that needs Asio's heavy headers, compiled once.

#include <thread>
#include <utility>

#include <boost/asio/co_spawn.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/asio/use_awaitable.hpp>

#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"
#include "common/async/loop.h"
#include "common/async/task.h"
#include "common/async/workers.h"
#include "common/clock.h"

namespace ropewalk {

namespace asio = boost::asio;

struct Loop::State {
  absl::Mutex mutex;
  bool stopped ABSL_GUARDED_BY(mutex) = false;
  std::unique_ptr<asio::io_context> context = std::make_unique<asio::io_context>(1);
  std::thread thread;
};

void Loop::Mailbox::Post(std::function<void()> work) const {
  absl::ReaderMutexLock lock(&state_->mutex);
  if (!state_->stopped) asio::post(*state_->context, std::move(work));
}

Loop::Loop() : state_(std::make_shared<State>()) {
  state_->thread = std::thread([&context = *state_->context] {
    pthread_setname_np(pthread_self(), "loop");
    const auto work = asio::make_work_guard(context);
    context.run();
  });
}

void Loop::Stop() {
  {
    absl::MutexLock lock(&state_->mutex);
    if (std::exchange(state_->stopped, true)) return;
  }
  state_->context->stop();
  state_->thread.join();
  state_->context.reset();
}

void Loop::RunAndWait(const std::function<void()>& work) {
  absl::Notification done;
  mailbox().Post([&] {
    work();
    done.Notify();
  });
  done.WaitForNotification();
}

asio::io_context& Loop::context() { return *state_->context; }

absl::Time Loop::Now() { return SteadyClock().Now(); }

void Spawn(Loop& loop, Task<> task) {
  asio::co_spawn(loop.context(), std::move(task), [](const std::exception_ptr& thrown) {
    if (thrown) std::rethrow_exception(thrown);
  });
}

// The timer lives in the waiting task, so a Signal may outlive its loop.
struct Signal::Waiter {
  asio::steady_timer timer;
  Signal* signal;

  ~Waiter() {
    if (signal != nullptr) std::erase(signal->waiters_, this);
  }
};

Signal::~Signal() {
  for (Waiter* waiter : waiters_) waiter->signal = nullptr;
}

Task<> Signal::Wait(absl::Time until) {
  const auto executor = co_await asio::this_coro::executor;
  Waiter waiter{asio::steady_timer(executor), this};
  waiter.timer.expires_at(
      asio::steady_timer::time_point(absl::ToChronoNanoseconds(until - absl::UnixEpoch())));
  waiters_.push_back(&waiter);
  boost::system::error_code notified;
  co_await waiter.timer.async_wait(asio::redirect_error(asio::use_awaitable, notified));
}

void Signal::Notify() {
  for (Waiter* waiter : std::exchange(waiters_, {})) {
    waiter->signal = nullptr;
    waiter->timer.cancel();
  }
}

struct Workers::Pool : asio::thread_pool {
  using thread_pool::thread_pool;
};

Workers::Workers(int threads) : pool_(std::make_unique<Pool>(threads)) {}
Workers::~Workers() { Finish(); }
void Workers::Post(std::function<void()> work) { asio::post(*pool_, std::move(work)); }
void Workers::Finish() { pool_->join(); }

}  // namespace ropewalk
