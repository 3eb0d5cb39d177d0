#include "storage_agent/simulation/agent_disk.h"

#include <utility>

namespace ropewalk::sim {
namespace {

// The dispatcher asks for the next request when this much is left at the device.
constexpr uint64_t kLookAheadBytes = 2 * kMiB;

}  // namespace

uint64_t AgentDisk::Add(DiskRequest request, Events::Action done) {
  request.id = ++last_id_;
  if (hung_) return request.id;
  waiting_.emplace(request.id, std::move(done));
  queue_.Add(request, events_.now());
  DispatchNext();
  return request.id;
}

void AgentDisk::Withdraw(uint64_t id) {
  if (waiting_.erase(id) > 0) queue_.Remove(id);
}

void AgentDisk::DispatchNext() {
  const absl::Time now = events_.now();
  while (!handed_over_ && now >= takes_next_at_) {
    const std::optional<Dispatch> next = queue_.Next(now);
    if (!next) break;
    if (serving_) {
      handed_over_ = next->request;
    } else {
      Begin(next->request);
    }
  }
  if (handed_over_) return;  // End calls this again.
  const absl::Time wake = now < takes_next_at_ ? takes_next_at_ : queue_.HeldUntil();
  if (wake == absl::InfiniteFuture() || (wakes_at_ > now && wakes_at_ <= wake)) return;
  wakes_at_ = wake;
  events_.At(wake, [this] { DispatchNext(); });
}

void AgentDisk::Begin(const DiskRequest& request) {
  serving_ = request.id;
  const absl::Time ends = drive_.Serve(request, [this] { End(); });
  takes_next_at_ = absl::InfinitePast();
  if (request.length <= kLookAheadBytes) return;
  const absl::Duration tail = drive_.cost().mean_rate().TimeFor(kLookAheadBytes);
  takes_next_at_ = absl::FromUnixNanos(ToNanos(ends - tail));
}

void AgentDisk::End() {
  if (hung_) return;
  const uint64_t id = *std::exchange(serving_, std::nullopt);
  queue_.Finished(id, events_.now());
  if (handed_over_) Begin(*std::exchange(handed_over_, std::nullopt));
  if (auto waiting = waiting_.extract(id)) waiting.mapped()();
  DispatchNext();
}

}  // namespace ropewalk::sim
