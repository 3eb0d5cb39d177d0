#pragma once

// The index of a transport stream that is still coming, made by a child process. Used on the loop.

#include "ropewalk/internal/v1/media_child.pb.h"
#include "server/media/index/media_index.h"
#include "server/sandbox/process/child_link.h"

namespace ropewalk {

class LiveIndexer {
 public:
  using Grown = std::function<void(const internal::v1::IndexUpdate&)>;

  // It indexes up to `duration`, unless that is zero. `grown` is called after each update, until
  // the owner lets go.
  static absl::StatusOr<std::shared_ptr<LiveIndexer>> Start(Loop& loop,
                                                            const std::vector<std::string>& command,
                                                            absl::Duration duration, Grown grown);

  void Feed(absl::Cord bytes);
  // Returns once the child has most of what it was fed, or has ended.
  Task<> AwaitRoom();
  // Returns when all has been indexed that can be.
  Task<> Finish();

  // It has no duration until the feed has been understood.
  const std::shared_ptr<MediaIndex>& index() const { return index_; }
  bool ended() const { return ended_; }
  // Why it ended before its time.
  const absl::Status& fault() const { return fault_; }
  bool reached_duration() const { return reached_duration_; }

 private:
  LiveIndexer(std::shared_ptr<ChildLink> child, Grown grown)
      : child_(std::move(child)), grown_(std::move(grown)) {}
  static Task<> Tell(std::shared_ptr<LiveIndexer> self, absl::Duration duration);
  static Task<> Listen(std::shared_ptr<LiveIndexer> self);
  Task<absl::Status> HearUpdates();
  void End(const absl::Status& fault);

  const std::shared_ptr<ChildLink> child_;
  const Grown grown_;
  const std::shared_ptr<MediaIndex> index_ = MediaIndex::Begin();
  absl::Cord unsent_;
  uint64_t fed_bytes_ = 0;
  bool finishing_ = false;
  bool ended_ = false;
  bool reached_duration_ = false;
  absl::Status fault_;
  Signal changed_;
};

}  // namespace ropewalk
