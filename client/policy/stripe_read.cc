#include "client/policy/stripe_read.h"

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"

namespace ropewalk {

StripeRead::StripeRead(PlannedVisit visit, Redundancy redundancy)
    : visit_(std::move(visit)), needed_(redundancy.data), members_(visit_.strands.size()) {}

StripeRead::Members StripeRead::MembersToAsk(absl::Time now, const Outlooks& outlooks) {
  uint32_t expected = succeeded_;
  for (uint32_t member = 0; member < members_.size(); ++member) {
    if (IsAwaited(member) && outlooks[member] == Outlook::kGood) ++expected;
  }
  Members due;
  for (const Outlook outlook : {Outlook::kGood, Outlook::kDoubtful, Outlook::kDown}) {
    const bool good = outlook == Outlook::kGood;
    for (uint32_t member = 0; member < members_.size(); ++member) {
      if (members_[member].state != State::kStandingBy || outlooks[member] != outlook) continue;
      if (expected >= needed_ && (!good || now < visit_.strands[member].slot_start)) continue;
      members_[member].state = State::kAsked;
      due.push_back(member);
      if (good) ++expected;
    }
  }
  return due;
}

absl::Time StripeRead::NextStandbyTime(const Outlooks& outlooks) const {
  absl::Time next = absl::InfiniteFuture();
  for (uint32_t member = 0; member < members_.size(); ++member) {
    if (members_[member].state == State::kStandingBy && outlooks[member] == Outlook::kGood)
      next = std::min(next, visit_.strands[member].slot_start);
  }
  return next;
}

void StripeRead::RecordAnswer(uint32_t member, const absl::Status& outcome) {
  members_[member] = {outcome.ok() ? State::kSucceeded : State::kFailed, outcome};
  if (outcome.ok()) ++succeeded_;
}

StripeRead::Members StripeRead::AwaitedMembers() const {
  Members awaited;
  for (uint32_t member = 0; member < members_.size(); ++member) {
    if (IsAwaited(member)) awaited.push_back(member);
  }
  return awaited;
}

bool StripeRead::NeedsParity() const {
  return std::any_of(members_.begin(), members_.begin() + needed_,
                     [](const Member& member) { return member.state != State::kSucceeded; });
}

absl::Status StripeRead::Failure() const {
  const size_t failed = std::ranges::count(members_, State::kFailed, &Member::state);
  if (members_.size() - failed >= needed_) return absl::OkStatus();
  absl::StatusCode code = absl::StatusCode::kOk;
  std::string causes;
  for (const Member& member : members_) {
    if (member.failure.ok()) continue;
    if (causes.empty() || absl::IsDataLoss(member.failure)) code = member.failure.code();
    absl::StrAppend(&causes, causes.empty() ? "" : "; ", member.failure.message());
  }
  if (members_.size() == needed_) return {code, causes};
  return {code, "a stripe has lost more members than it has parity: " + causes};
}

}  // namespace ropewalk
