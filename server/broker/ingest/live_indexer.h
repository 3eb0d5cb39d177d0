#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include "ropewalk/internal/v1/media_child.pb.h"
#include "server/media/index/media_index.h"
#include "server/sandbox/process/child_link.h"

namespace ropewalk {

// Builds the index of a transport stream that is still coming, in a child process. Used on the
// broker's loop.
class LiveIndexer {
 public:
  using OnGrowth = std::function<void(const internal::v1::IndexUpdate&)>;

  // Starts an indexer that stops at `duration`, unless that is zero. `on_growth` is called after
  // each addition to the index. Dropping the returned pointer ends the child and the calls.
  static absl::StatusOr<std::shared_ptr<LiveIndexer>> Start(Loop& loop,
                                                            const ChildLauncher& children,
                                                            absl::Duration duration,
                                                            OnGrowth on_growth);

  // Queues the stream's next bytes for the child. It never waits; AwaitRoom bounds the queue.
  void Feed(absl::Cord bytes);
  // Returns once the child has most of what it was fed, or has ended.
  Task<> AwaitRoom();
  // Marks the end of the stream, and returns when all has been indexed that can be.
  Task<> Finish();

  // The index so far. It has no duration until the stream has been understood.
  const std::shared_ptr<MediaIndex>& index() const { return index_; }
  // Whether the index will grow no more.
  bool ended() const { return state_ == State::kEnded; }
  // OK unless the indexer ended before the stream did.
  const absl::Status& fault() const { return fault_; }
  // Whether the index has reached the duration given to Start.
  bool reached_duration() const { return reached_duration_; }

 private:
  enum class State { kFeeding, kFinishing, kEnded };

  LiveIndexer(const Clock& clock, std::shared_ptr<ChildLink> child, OnGrowth on_growth)
      : clock_(clock), child_(std::move(child)), on_growth_(std::move(on_growth)) {}
  static Task<> SendToChild(std::shared_ptr<LiveIndexer> self, absl::Duration duration);
  static Task<> ReceiveFromChild(std::shared_ptr<LiveIndexer> self);
  Task<absl::Status> ApplyUpdates();
  void End(const absl::Status& fault);

  const Clock& clock_;
  const std::shared_ptr<ChildLink> child_;
  const OnGrowth on_growth_;
  const std::shared_ptr<MediaIndex> index_ = MediaIndex::Begin();
  absl::Cord unsent_;
  uint64_t fed_bytes_ = 0;
  State state_ = State::kFeeding;
  bool reached_duration_ = false;
  absl::Status fault_;
  Signal changed_;
};

}  // namespace ropewalk
