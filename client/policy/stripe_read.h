#pragma once

#include <cstdint>

#include "absl/container/inlined_vector.h"
#include "absl/status/status.h"
#include "absl/time/time.h"
#include "client/policy/visit_plan.h"
#include "common/redundancy.h"

namespace ropewalk {

// Decides which members of a stripe one visit reads, and when.
//
// Of a stripe of K+M members, K are asked at first. The others stand by, and one is asked for each
// that fails or whose disk is set aside. A standby that has a slot is asked when the slot comes,
// whatever the reason for the delay, so a disk that has hung costs no deadline even before anyone
// knows of it.
class StripeRead {
 public:
  // How likely a member is to answer well, by what is known of its disk, from best to worst.
  enum class Outlook : uint8_t { kGood, kDoubtful, kDown };
  using Outlooks = absl::InlinedVector<Outlook, 16>;  // By member.
  using Members = absl::InlinedVector<uint32_t, 8>;

  // `visit` has a strand for each member of `redundancy`.
  StripeRead(PlannedVisit visit, Redundancy redundancy);

  const PlannedVisit& visit() const { return visit_; }

  // Returns the members to ask at `now`, and from then on counts them as asked.
  Members MembersToAsk(absl::Time now, const Outlooks& outlooks);

  // When MembersToAsk will next return a standby if nothing else happens, or the infinite future.
  absl::Time NextStandbyTime(const Outlooks& outlooks) const;

  // Records that an awaited member has given its bytes, if `outcome` is OK, or has failed.
  void RecordAnswer(uint32_t member, const absl::Status& outcome);

  // Whether the member has been asked and has not answered.
  bool IsAwaited(uint32_t member) const { return members_[member].state == State::kAsked; }
  // Every such member. Once the read is complete, their strands should be withdrawn.
  Members AwaitedMembers() const;

  // Whether enough members have given their bytes.
  bool complete() const { return succeeded_ >= needed_; }
  // Whether the bytes of a complete read must be reconstructed from parity.
  bool NeedsParity() const;

  // OK while the read can still be completed. Otherwise an error that lists each member's, and is
  // DATA_LOSS if any of them is.
  absl::Status Failure() const;

 private:
  enum class State { kStandingBy, kAsked, kSucceeded, kFailed };
  struct Member {
    State state = State::kStandingBy;
    absl::Status failure;
  };

  PlannedVisit visit_;
  uint32_t needed_;
  uint32_t succeeded_ = 0;
  absl::InlinedVector<Member, 1> members_;
};

}  // namespace ropewalk
