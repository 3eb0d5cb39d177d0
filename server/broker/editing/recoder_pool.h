#pragma once

#include <memory>
#include <utility>

#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/media_child.pb.h"
#include "server/sandbox/process/child_link.h"

namespace ropewalk {

// A child process that decodes frames and encodes them anew, at a lower priority than the viewers.
// It holds one of its pool's turns until it is destroyed. Used on the broker's loop.
class Recoder {
 public:
  Recoder(const Clock& clock, std::shared_ptr<void> turn, std::shared_ptr<ChildLink> child)
      : clock_(clock), turn_(std::move(turn)), child_(std::move(child)) {}

  // Returns the child's answer, checked to hold only frames that were asked for.
  Task<absl::StatusOr<wire::RecodeResponse>> Recode(const wire::RecodeRequest& request);

 private:
  const Clock& clock_;
  const std::shared_ptr<void> turn_;
  const std::shared_ptr<ChildLink> child_;
};

// Bounds how many recoders run at once. Used on the broker's loop.
class RecoderPool {
 public:
  // Both outlive it, and it outlives its recoders.
  RecoderPool(const Clock& clock, const ChildLauncher& children)
      : clock_(clock), children_(children) {}

  // Waits for a turn, and starts a recoder.
  Task<absl::StatusOr<std::unique_ptr<Recoder>>> Start();

 private:
  const Clock& clock_;
  const ChildLauncher& children_;
  int running_ = 0;
  Signal turn_freed_;
};

}  // namespace ropewalk
