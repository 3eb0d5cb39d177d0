// Which of an object's bytes a client uses or makes, and when. A "position" counts bytes in the
// order of use, with the spans laid end to end. Times count from the client's start. A value.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/time/time.h"
#include "common/units.h"

namespace ropewalk {

// A stretch of the object that is used evenly between two times.
struct Span {
  uint64_t offset = 0;
  uint64_t length = 0;
  double from_seconds = 0;
  double to_seconds = 0;
};

class Demand {
 public:
  Demand() = default;
  // No span may be empty, and their times must never fall. The client already has the first
  // `held_bytes`.
  explicit Demand(std::vector<Span> spans, uint64_t held_bytes = 0);
  // Returns the demand of a client that uses one range of bytes at a steady rate.
  static Demand AtRate(uint64_t offset, uint64_t length, ByteRate rate);

  const std::vector<Span>& spans() const { return spans_; }
  uint64_t held_bytes() const { return held_bytes_; }
  uint64_t total_bytes() const { return total_bytes_; }
  absl::Duration duration() const { return TimeAt(total_bytes_); }

  // Returns when the byte at `position` is used; the end, for a position past the last.
  absl::Duration TimeAt(uint64_t position) const;

  // Returns how many bytes have been used by `time`.
  uint64_t PositionAt(absl::Duration time) const;

  // Returns the most bytes used in any `period` that begins with a span.
  uint64_t PeakBytes(absl::Duration period) const;

 private:
  std::vector<Span> spans_;
  std::vector<uint64_t> positions_;  // Of each span's first byte.
  uint64_t held_bytes_ = 0;
  uint64_t total_bytes_ = 0;
};

}  // namespace ropewalk
