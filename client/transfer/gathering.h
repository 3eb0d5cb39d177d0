#pragma once

// One read of a stripe: which members to ask, and when. K members are asked at first. The others
// stand by, and one is asked for each that fails or whose disk is set aside. A standby that has a
// slot is asked when the slot comes, whatever the reason for the delay, so a disk that has hung
// costs no deadline even before anyone knows of it. Pure.

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "absl/time/time.h"
#include "common/redundancy.h"

namespace ropewalk {

class Gathering {
 public:
  // What is known of a member's disk now, from best to worst.
  enum class Outlook { kGood, kDoubtful, kDown };

  // `ask_by` has a time for each member: its slot's start, or the infinite future.
  Gathering(Redundancy redundancy, const std::vector<absl::Time>& ask_by);

  // The members to ask now, which from then on count as asked.
  std::vector<uint32_t> Due(absl::Time now, const std::vector<Outlook>& outlooks);
  // When Due will have more to say, if nothing else happens.
  absl::Time NextDue(const std::vector<Outlook>& outlooks) const;
  void Heard(uint32_t member, absl::StatusOr<absl::Cord> answer);

  bool complete() const { return Count(State::kCame) >= needed_; }
  // OK while it can still be completed. DATA_LOSS if damage is among the causes.
  absl::Status Failure() const;
  const std::vector<std::optional<absl::Cord>>& parts() const { return parts_; }
  bool IsAwaited(uint32_t member) const { return members_[member].state == State::kAsked; }

 private:
  enum class State { kStandingBy, kAsked, kCame, kFailed };
  struct Member {
    absl::Time ask_by;
    State state = State::kStandingBy;
    absl::Status failure;
  };

  size_t Count(State state) const;

  size_t needed_;
  std::vector<Member> members_;
  std::vector<std::optional<absl::Cord>> parts_;
};

}  // namespace ropewalk
