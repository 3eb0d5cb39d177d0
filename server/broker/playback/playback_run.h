#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "client/transfer/byte_source.h"
#include "server/broker/titles/playable_title.h"
#include "server/media/packaging/packager.h"
#include "server/media/packaging/trick_play.h"

namespace ropewalk {

// What a PlaybackRun is to play.
struct RunRequest {
  PackageRequest package;
  double speed = 1;  // A negative speed rewinds.
  // A run begins at the key frame before `package.from`. If this is set, the frames between the
  // two are due at once, and not at their own pace.
  bool catch_up = false;
};

// One unbroken run of a stream, from a start or a seek: it says which bytes it needs and when,
// pulls them from a source, and packages them. It knows no clock; its times count from its start.
//
// A stored title at normal speed is planned whole. A growing title, or any title at another speed,
// is planned an instalment at a time as it plays. A run of a growing title is used on the broker's
// loop only; any other may be created and planned on another thread.
class PlaybackRun {
 public:
  // Fails if the request's range, speed or container does not suit the title. `cost` matters only
  // for fast forward and rewind.
  static absl::StatusOr<std::unique_ptr<PlaybackRun>> Create(const PlayableTitle& title,
                                                             RunRequest request,
                                                             TrickPlayCost cost);

  // Returns the spans that the source must now be asked for, after those of earlier calls. The
  // first call gives the opening demand; later ones often give none.
  wire::Demand PlanAhead(TrickPlayCost cost);

  // Returns the next chunk, or nothing if `source` has not got its bytes yet or the run has
  // finished. A chunk that is being caught up on is due before zero.
  absl::StatusOr<std::optional<PackagedChunk>> Next(ByteSource& source);

  // Whether Next has returned the last chunk.
  bool finished() const { return packager_->finished(); }
  // Whether every byte that PlanAhead has asked for has been taken from the source.
  bool has_used_its_plan() const { return awaited_bytes_ == 0; }

  // The output's format, start, duration and warnings. Its list of fetches is empty.
  const PackageOutline& outline() const { return outline_; }
  // The request as it is being carried out: a start beyond the title's end has been moved back.
  const RunRequest& request() const { return request_; }
  // Whether the run will go on into what a recording has yet to gain.
  bool follows_recording() const { return open_packager_ != nullptr && trick_play_ == nullptr; }
  // Where in the title the last chunk stands.
  absl::Duration position() const { return position_; }

 private:
  PlaybackRun(const PlayableTitle& title, RunRequest request)
      : live_(title.live), request_(std::move(request)) {}

  absl::Status BeginTrickPlay(const PlayableTitle& title, TrickPlayCost cost);
  absl::Status BeginNormalPlay(const PlayableTitle& title);
  // Each adds the next instalment to `demand`, and returns false if there is no more to plan for
  // now.
  bool PlanTrickPlayInstalment(TrickPlayCost cost, wire::Demand& demand);
  bool PlanRecordingInstalment(wire::Demand& demand);
  void AddSpans(const std::vector<Fetch>& fetches, wire::Demand& demand);
  void EndPlanning() { std::exchange(open_packager_, nullptr)->End(); }

  const std::shared_ptr<const LiveTitle> live_;
  RunRequest request_;
  std::unique_ptr<TrickPlay> trick_play_;  // Null at normal speed.
  std::unique_ptr<Packager> packager_;
  OpenPackager* open_packager_ = nullptr;  // Points to `packager_` while there is more to plan.
  PackageOutline outline_;
  bool has_planned_ = false;
  absl::Duration planned_until_;  // In the title's time.
  absl::Duration caught_up_;      // How much sooner than its own pace everything is due.
  double last_needed_seconds_ = 0;
  uint64_t awaited_bytes_ = 0;  // Asked of the source, and not yet taken from it.
  absl::Duration position_;
};

}  // namespace ropewalk
