#include "mediator/service/members.h"

namespace ropewalk {
namespace {

// A member asks twice a second, and gives a mediator that has gone one second to answer.
constexpr absl::Duration kLearningTime = absl::Milliseconds(2500);

}  // namespace

absl::Status Members::Load() {
  ASSIGN_OR_RETURN(const std::vector<wire::MemberRecord> records, catalog_.ListMembers());
  absl::MutexLock lock(&mutex_);
  for (const wire::MemberRecord& record : records) {
    members_[record.id()] = {.heard_at = began_, .on_record = true};
    members_[record.id()].status.set_address(record.address());
    awaited_.insert(record.id());
  }
  return absl::OkStatus();
}

absl::Status Members::Enrol(const wire::Consumer& consumer) {
  {
    absl::MutexLock lock(&mutex_);
    const auto known = members_.find(consumer.id());
    if (known != members_.end() && known->second.on_record &&
        clock_.Now() - known->second.heard_at < kLease / 2)
      return absl::OkStatus();
  }
  wire::MemberRecord record;
  record.set_id(consumer.id());
  record.set_address(consumer.address());
  absl::MutexLock saving(&saving_mutex_);
  RETURN_IF_ERROR(catalog_.SaveMember(record));
  absl::MutexLock lock(&mutex_);
  Member& member = members_[consumer.id()];
  member.status.set_address(consumer.address());
  member.heard_at = clock_.Now();
  member.on_record = true;
  return absl::OkStatus();
}

void Members::Hear(const wire::RenewRequest& renewal, bool is_known) {
  const wire::Consumer& consumer = renewal.consumer();
  absl::MutexLock lock(&mutex_);
  if (consumer.address().empty() && !members_.contains(consumer.id())) return;
  // A broker that has started again has no jobs from before.
  for (auto& [id, other] : members_) {
    if (id == consumer.id() || consumer.address().empty() ||
        other.status.address() != consumer.address())
      continue;
    other.heard_at = absl::InfinitePast();
    awaited_.erase(id);
  }
  Member& member = members_[consumer.id()];
  member.heard_at = renewal.leaving() ? absl::InfinitePast() : clock_.Now();
  member.status.set_address(consumer.address());
  member.status.set_jobs(renewal.jobs_size());
  member.status.set_draining(renewal.draining());
  if (is_known) awaited_.erase(consumer.id());
}

bool Members::IsAwaited(uint64_t id) const {
  absl::MutexLock lock(&mutex_);
  return awaited_.contains(id);
}

bool Members::IsAwaiting() const {
  absl::MutexLock lock(&mutex_);
  return !awaited_.empty();
}

bool Members::IsLearning() const { return clock_.Now() < began_ + kLearningTime && IsAwaiting(); }

bool Members::IsSilentOnRecord(uint64_t id) const {
  absl::MutexLock lock(&mutex_);
  const auto member = members_.find(id);
  return member != members_.end() && member->second.on_record &&
         clock_.Now() - member->second.heard_at > kLease / 2;
}

std::vector<v1::BrokerStatus> Members::Brokers() const {
  absl::MutexLock lock(&mutex_);
  std::vector<v1::BrokerStatus> brokers;
  for (const auto& [id, member] : members_) {
    if (!member.status.address().empty() && !awaited_.contains(id) &&
        clock_.Now() - member.heard_at < kLearningTime)
      brokers.push_back(member.status);
  }
  std::ranges::sort(brokers, {}, &v1::BrokerStatus::address);
  return brokers;
}

void Members::Tick() {
  absl::MutexLock saving(&saving_mutex_);
  std::map<uint64_t, bool> gone;  // Whether each is on record.
  {
    absl::MutexLock lock(&mutex_);
    if (clock_.Now() > began_ + kLease) awaited_.clear();
    for (const auto& [id, member] : members_) {
      if (clock_.Now() - member.heard_at > kLease) gone[id] = member.on_record;
    }
  }
  for (const auto& [id, on_record] : gone) {
    if (on_record && !catalog_.ForgetMember(id).ok()) return;
    absl::MutexLock lock(&mutex_);
    members_.erase(id);
  }
}

}  // namespace ropewalk
