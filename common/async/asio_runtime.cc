// Loop, Signal, Spawn and Workers: all that needs Asio's heavy headers, compiled once.

#include <map>
#include <optional>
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

namespace {

// The timers of a ModelledLoop. They never expire: the loop cancels each when its time comes.
using ModelledTimers = std::multimap<absl::Time, asio::steady_timer*>;

// The Asio context of a loop, through which a task finds the loop that it runs on.
struct LoopContext : asio::io_context {
  explicit LoopContext(const Clock& loop_clock) : io_context(1), clock(loop_clock) {}
  // Unfinished tasks are destroyed here, while the timers that they leave are still there.
  ~LoopContext() { shutdown(); }

  const Clock& clock;
  std::optional<ModelledTimers> modelled_timers;  // Empty unless the loop is a ModelledLoop.
};

LoopContext& ContextOf(const asio::any_io_executor& executor) {
  return static_cast<LoopContext&>(asio::query(executor, asio::execution::context));
}

// Sets a timer to go off at a time on its loop's clock, for as long as this object lasts.
class Alarm {
 public:
  Alarm(asio::steady_timer& timer, LoopContext& context, absl::Time at) {
    if (!context.modelled_timers) {
      timer.expires_at(
          asio::steady_timer::time_point(absl::ToChronoNanoseconds(at - absl::UnixEpoch())));
      return;
    }
    timer.expires_at(asio::steady_timer::time_point::max());
    timers_ = &*context.modelled_timers;
    entry_ = timers_->emplace(at, &timer);
  }
  Alarm(const Alarm&) = delete;
  Alarm& operator=(const Alarm&) = delete;
  ~Alarm() {
    if (timers_ != nullptr) timers_->erase(entry_);
  }

 private:
  ModelledTimers* timers_ = nullptr;
  ModelledTimers::iterator entry_;
};

}  // namespace

struct Loop::State {
  absl::Mutex mutex;
  bool stopped ABSL_GUARDED_BY(mutex) = false;
  std::unique_ptr<LoopContext> context;
  std::thread thread;  // A ModelledLoop has none.
};

void Loop::Mailbox::Post(std::function<void()> work) const {
  absl::ReaderMutexLock lock(&state_->mutex);
  if (!state_->stopped) asio::post(state_->context->get_executor(), std::move(work));
}

Loop::Loop() : state_(std::make_shared<State>()) {
  state_->context = std::make_unique<LoopContext>(*this);
}

void Loop::Stop() {
  {
    absl::MutexLock lock(&state_->mutex);
    if (std::exchange(state_->stopped, true)) return;
  }
  state_->context->stop();
  if (state_->thread.joinable()) state_->thread.join();
  state_->context.reset();
}

asio::io_context& Loop::context() { return *state_->context; }

ThreadedLoop::ThreadedLoop() {
  state_->thread = std::thread([&context = context()] {
    pthread_setname_np(pthread_self(), "loop");
    const auto work = asio::make_work_guard(context);
    context.run();
  });
}

void ThreadedLoop::RunAndWait(const std::function<void()>& work) {
  absl::Notification done;
  mailbox().Post([&] {
    work();
    done.Notify();
  });
  done.WaitForNotification();
}

ModelledLoop::ModelledLoop() { state_->context->modelled_timers.emplace(); }

void ModelledLoop::RunFor(absl::Duration time) {
  RunUntil([] { return false; }, time);
}

bool ModelledLoop::RunUntil(const std::function<bool()>& done, absl::Duration at_most) {
  LoopContext& context = *state_->context;
  const ModelledTimers& timers = *context.modelled_timers;
  for (const absl::Time end = Now() + at_most;;) {
    context.restart();
    context.poll();
    if (done()) return true;
    if (timers.empty() || timers.begin()->first > end) {
      clock_.AdvanceTo(end);
      return false;
    }
    clock_.AdvanceTo(timers.begin()->first);
    timers.begin()->second->cancel();
  }
}

void Spawn(Loop& loop, Task<> task) {
  asio::co_spawn(loop.context(), std::move(task), [](const std::exception_ptr& thrown) {
    if (thrown) std::rethrow_exception(thrown);
  });
}

Task<> Sleep(absl::Duration time) {
  const auto executor = co_await asio::this_coro::executor;
  Signal never_notified;
  co_await never_notified.Wait(ContextOf(executor).clock.Now() + time);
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
  const Alarm alarm(waiter.timer, ContextOf(executor), until);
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
