// A few threads for work that blocks, so that no loop and no gRPC callback ever does. Thread-safe.
#pragma once

#include <functional>
#include <memory>

namespace ropewalk {

class Workers {
 public:
  explicit Workers(int threads);
  ~Workers();

  void Post(std::function<void()> work);

  // Waits for all that was posted. Later work is never run.
  void Finish();

 private:
  struct Pool;
  std::unique_ptr<Pool> pool_;
};

}  // namespace ropewalk
