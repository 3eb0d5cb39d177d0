#pragma once

// One unbroken run of a stream, from a start or a seek: its packager, and where its bytes come
// from. A stored title at normal speed is planned whole. A growing one, or any at another speed, is
// planned a leg at a time. Used on the loop, though one that is planned whole may be set on any
// thread.

#include <deque>

#include "client/transfer/job_reader.h"
#include "server/broker/footage.h"
#include "server/media/packaging/packager.h"
#include "server/media/packaging/trick_play.h"

namespace ropewalk {

struct CourseRequest {
  PackageRequest package;
  double speed = 1;
  // What lies between the key frame and `package.from` is due at once, and not at its own pace.
  bool catch_up = false;
};

class Course {
 public:
  static absl::StatusOr<std::unique_ptr<Course>> Set(const Footage& footage, CourseRequest request,
                                                     const TrickPlayCost& cost);

  // What the disks must now be asked for, on top of what they have been. Often nothing.
  wire::Demand PlanAhead(const TrickPlayCost& cost);
  // The next chunk, if its bytes have come. It may be due before zero.
  absl::StatusOr<std::optional<PackagedChunk>> Next(JobReader& reader);
  bool finished() const { return packager_->finished(); }

  // After Next has given nothing: whether that is all that has been planned.
  bool is_starved() const { return supplies_.empty(); }

  // In the title's time, and without fetches.
  const PackageOutline& outline() const { return outline_; }
  const CourseRequest& request() const { return request_; }
  bool follows_recording() const { return legs_ != nullptr && trick_ == nullptr; }
  // Where in the title the last chunk stands.
  absl::Duration position() const { return position_; }

 private:
  // The next bytes to feed: these, or else so many from the disks.
  struct Supply {
    absl::Cord bytes;
    uint64_t from_disks = 0;
  };

  Course(const Footage& footage, CourseRequest request)
      : live_(footage.live), request_(std::move(request)) {}
  absl::Status BeginTrick(const Footage& footage, const TrickPlayCost& cost);
  absl::Status BeginNormal(const Footage& footage);
  // False if there is no more to plan for now.
  bool PlanLeg(const TrickPlayCost& cost, wire::Demand& demand);
  void Order(const std::vector<Fetch>& fetches, wire::Demand& demand);

  const std::shared_ptr<LiveTitle> live_;
  CourseRequest request_;
  std::unique_ptr<TrickPlay> trick_;
  std::unique_ptr<Packager> packager_;
  OpenPackager* legs_ = nullptr;  // The packager, while it has more legs to come.
  PackageOutline outline_;
  bool begun_ = false;
  absl::Duration planned_until_;  // In the title's time.
  absl::Duration skipped_;        // By catching up.
  double last_needed_seconds_ = 0;
  std::deque<Supply> supplies_;
  absl::Duration position_;
};

}  // namespace ropewalk
