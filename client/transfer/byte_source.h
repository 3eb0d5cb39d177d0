#pragma once

#include <cstdint>
#include <optional>

#include "absl/strings/cord.h"
#include "absl/time/time.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/mediator.pb.h"

namespace ropewalk {

// Where playback gets a title's bytes: from the disks, or from a recording's tail in memory.
//
// A source is given a demand, which lists spans of the title and the seconds between which each
// is used. It hands out those spans' bytes, laid end to end. No method waits: the signal that the
// source was opened with is notified when there may be more to take, and when origin() changes.
// Used on one loop.
class ByteSource {
 public:
  virtual ~ByteSource() = default;

  // Drops what has not been taken, and reads `demand` instead. Its seconds count from `origin` if
  // that is given and can be kept, and otherwise from as soon as the source can manage.
  virtual void Seek(wire::Demand demand, std::optional<absl::Time> origin) = 0;

  // Adds spans to the end of the demand. Their seconds go on from those of the last span, and
  // count from `origin` if that can be kept.
  virtual void Extend(const wire::Demand& more, absl::Time origin) = 0;

  // Returns up to `most` of the next bytes. Returns none if they have not come yet, or never will
  // because the job has ended.
  virtual absl::Cord Take(uint64_t most) = 0;

  // The moment that the demand's seconds count from. Empty while a seek is being planned.
  virtual std::optional<absl::Time> origin() const = 0;
};

}  // namespace ropewalk
