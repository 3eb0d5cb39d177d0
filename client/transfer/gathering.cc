#include "client/transfer/gathering.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace ropewalk {

Gathering::Gathering(Redundancy redundancy, const std::vector<absl::Time>& ask_by)
    : needed_(redundancy.data), parts_(ask_by.size()) {
  members_.reserve(ask_by.size());
  for (const absl::Time time : ask_by) members_.push_back({time});
}

std::vector<uint32_t> Gathering::Due(absl::Time now, const std::vector<Outlook>& outlooks) {
  size_t expected = Count(State::kCame);
  for (uint32_t member = 0; member < members_.size(); ++member) {
    if (IsAwaited(member) && outlooks[member] == Outlook::kGood) ++expected;
  }
  std::vector<uint32_t> due;
  for (const Outlook outlook : {Outlook::kGood, Outlook::kDoubtful, Outlook::kDown}) {
    const bool good = outlook == Outlook::kGood;
    for (uint32_t member = 0; member < members_.size(); ++member) {
      if (members_[member].state != State::kStandingBy || outlooks[member] != outlook) continue;
      if (expected >= needed_ && (!good || now < members_[member].ask_by)) continue;
      members_[member].state = State::kAsked;
      due.push_back(member);
      if (good) ++expected;
    }
  }
  return due;
}

absl::Time Gathering::NextDue(const std::vector<Outlook>& outlooks) const {
  absl::Time next = absl::InfiniteFuture();
  for (uint32_t member = 0; member < members_.size(); ++member) {
    if (members_[member].state == State::kStandingBy && outlooks[member] == Outlook::kGood)
      next = std::min(next, members_[member].ask_by);
  }
  return next;
}

void Gathering::Heard(uint32_t member, absl::StatusOr<absl::Cord> answer) {
  members_[member].state = answer.ok() ? State::kCame : State::kFailed;
  members_[member].failure = answer.status();
  if (answer.ok()) parts_[member] = *std::move(answer);
}

absl::Status Gathering::Failure() const {
  if (members_.size() - Count(State::kFailed) >= needed_) return absl::OkStatus();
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

size_t Gathering::Count(State state) const {
  return std::ranges::count(members_, state, &Member::state);
}

}  // namespace ropewalk
