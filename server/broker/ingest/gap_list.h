#pragma once

#include "absl/time/time.h"
#include "ropewalk/internal/v1/media_child.pb.h"
#include "ropewalk/v1/titles.pb.h"

namespace ropewalk {

// The places where a recording lacks something, which are shown to its users. It keeps the first
// thousand. Pure.
class GapList {
 public:
  // Adds a gap of `seconds` that lies `at_seconds` into the title.
  void Add(v1::Gap::Cause cause, double at_seconds, double seconds);

  // Adds the breaks that the indexer has found in the feed's clock. A break at the place of the
  // last outage or overflow is that same gap, and is not listed again.
  void AddClockBreaks(const internal::v1::IndexUpdate& update);

  const google::protobuf::RepeatedPtrField<v1::Gap>& gaps() const { return gaps_; }

 private:
  google::protobuf::RepeatedPtrField<v1::Gap> gaps_;
};

}  // namespace ropewalk
