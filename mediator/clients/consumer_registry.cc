#include "mediator/clients/consumer_registry.h"

namespace ropewalk {
namespace {

// A consumer renews twice a second, and gives a mediator that has gone one second to answer.
constexpr absl::Duration kConsumersReturnWithin = absl::Milliseconds(2500);

}  // namespace

absl::Status ConsumerRegistry::Load() {
  ASSIGN_OR_RETURN(const std::vector<wire::MemberRecord> records, records_.List());
  absl::MutexLock lock(&mutex_);
  for (const wire::MemberRecord& record : records) {
    consumers_[record.id()] = {.renewed_at = began_, .saved = true};
    consumers_[record.id()].status.set_address(record.address());
    awaited_.insert(record.id());
  }
  return absl::OkStatus();
}

absl::Status ConsumerRegistry::Register(const wire::Consumer& consumer) {
  {
    absl::MutexLock lock(&mutex_);
    const auto known = consumers_.find(consumer.id());
    if (known != consumers_.end() && known->second.saved &&
        clock_.Now() - known->second.renewed_at < kLease / 2)
      return absl::OkStatus();
  }
  wire::MemberRecord record;
  record.set_id(consumer.id());
  record.set_address(consumer.address());
  absl::MutexLock saving(&saving_mutex_);
  RETURN_IF_ERROR(records_.Save(record.id(), record));
  absl::MutexLock lock(&mutex_);
  Entry& entry = consumers_[consumer.id()];
  entry.status.set_address(consumer.address());
  entry.renewed_at = clock_.Now();
  entry.saved = true;
  return absl::OkStatus();
}

void ConsumerRegistry::RecordRenewal(const wire::RenewRequest& renewal, bool all_jobs_known) {
  const wire::Consumer& consumer = renewal.consumer();
  absl::MutexLock lock(&mutex_);
  if (consumer.address().empty() && !consumers_.contains(consumer.id())) return;
  // A broker that has started again has no jobs from before.
  for (auto& [id, other] : consumers_) {
    if (id == consumer.id() || consumer.address().empty() ||
        other.status.address() != consumer.address())
      continue;
    other.renewed_at = absl::InfinitePast();
    awaited_.erase(id);
  }
  Entry& entry = consumers_[consumer.id()];
  entry.renewed_at = renewal.leaving() ? absl::InfinitePast() : clock_.Now();
  entry.status.set_address(consumer.address());
  entry.status.set_jobs(renewal.jobs_size());
  entry.status.set_draining(renewal.draining());
  entry.status.set_late_deliveries(renewal.late_deliveries());
  if (all_jobs_known) awaited_.erase(consumer.id());
}

bool ConsumerRegistry::IsAwaited(uint64_t id) const {
  absl::MutexLock lock(&mutex_);
  return awaited_.contains(id);
}

bool ConsumerRegistry::IsAwaitingAny() const {
  absl::MutexLock lock(&mutex_);
  return !awaited_.empty();
}

bool ConsumerRegistry::IsAdmissionOpen() const {
  return clock_.Now() >= began_ + kConsumersReturnWithin || !IsAwaitingAny();
}

absl::Status ConsumerRegistry::CheckAdmissionOpen() const {
  if (IsAdmissionOpen()) return absl::OkStatus();
  return absl::UnavailableError("a new mediator is learning what has been promised; try again");
}

bool ConsumerRegistry::IsSilentButSaved(uint64_t id) const {
  absl::MutexLock lock(&mutex_);
  const auto entry = consumers_.find(id);
  return entry != consumers_.end() && entry->second.saved &&
         clock_.Now() - entry->second.renewed_at > kLease / 2;
}

std::vector<v1::BrokerStatus> ConsumerRegistry::Brokers() const {
  absl::MutexLock lock(&mutex_);
  std::vector<v1::BrokerStatus> brokers;
  for (const auto& [id, entry] : consumers_) {
    if (!entry.status.address().empty() && !awaited_.contains(id) &&
        clock_.Now() - entry.renewed_at < kConsumersReturnWithin)
      brokers.push_back(entry.status);
  }
  std::ranges::sort(brokers, {}, &v1::BrokerStatus::address);
  return brokers;
}

void ConsumerRegistry::Tick() {
  absl::MutexLock saving(&saving_mutex_);
  std::map<uint64_t, bool> gone;  // Whether each is saved.
  {
    absl::MutexLock lock(&mutex_);
    if (clock_.Now() > began_ + kLease) awaited_.clear();
    for (const auto& [id, entry] : consumers_) {
      if (clock_.Now() - entry.renewed_at > kLease) gone[id] = entry.saved;
    }
  }
  for (const auto& [id, saved] : gone) {
    if (saved && !records_.Erase(id).ok()) return;
    absl::MutexLock lock(&mutex_);
    consumers_.erase(id);
  }
}

}  // namespace ropewalk
