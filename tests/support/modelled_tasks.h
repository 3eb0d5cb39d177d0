// Runs tasks on a ModelledLoop from a test's own thread.
#pragma once

#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>

#include "common/async/task.h"

namespace ropewalk {

// A task that has been started, and its result once it has one.
template <typename T>
class Started {
 public:
  // Starts the task, and runs it until it has to wait.
  Started(ModelledLoop& loop, Task<T> task) : loop_(loop) {
    Spawn(loop, Keep(std::move(task), result_));
    loop.RunFor(absl::ZeroDuration());
  }

  bool done() const { return result_->has_value(); }

  // Runs the loop until the task is done, and returns its result. Throws if that takes an hour.
  T Get() {
    if (!loop_.RunUntil([this] { return done(); }, absl::Hours(1)))
      throw std::runtime_error("the task is still waiting after an hour");
    return std::move(**result_);
  }

 private:
  static Task<> Keep(Task<T> task, std::shared_ptr<std::optional<T>> result) {
    T value = co_await std::move(task);
    result->emplace(std::move(value));
  }

  ModelledLoop& loop_;
  const std::shared_ptr<std::optional<T>> result_ = std::make_shared<std::optional<T>>();
};

// Runs the task to its end, and returns its result.
template <typename T>
T Await(ModelledLoop& loop, Task<T> task) {
  return Started<T>(loop, std::move(task)).Get();
}

}  // namespace ropewalk
