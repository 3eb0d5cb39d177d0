#include "mediator/etcd/election.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/observe/log.h"
#include "common/units.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kElectionLease = absl::Seconds(3);
constexpr absl::Duration kElectionRound = absl::Milliseconds(200);
// For clocks that run at different rates.
constexpr absl::Duration kLeaseMargin = absl::Milliseconds(100);

}  // namespace

bool Leadership::holds() const {
  absl::MutexLock lock(&mutex_);
  return SteadyClock().Now() < until_;
}

void Leadership::Extend(absl::Time until) {
  absl::MutexLock lock(&mutex_);
  if (SteadyClock().Now() < until_) until_ = until;
}

void Leadership::End() {
  absl::MutexLock lock(&mutex_);
  until_ = absl::InfinitePast();
}

void Leadership::AddCondition(etcd::TxnRequest& request) const {
  etcd::Compare& compare = *request.add_compare();
  compare.set_target(etcd::Compare::CREATE);
  compare.set_key(key_);
  compare.set_create_revision(create_revision_);
}

Election::Election(Etcd& etcd, std::string address, Observer observer)
    : etcd_(etcd), address_(std::move(address)), observer_(std::move(observer)) {
  thread_ = std::thread([this] {
    bool answered = true;
    do {
      const absl::Status status = Round();
      if (std::exchange(answered, status.ok()) != status.ok())
        status.ok() ? LogInfo("etcd answers again") : LogWarning(status.message());
      absl::MutexLock lock(&mutex_);
      etcd_status_ = status;
    } while (!stop_.WaitForNotificationWithTimeout(kElectionRound));
  });
}

Election::~Election() {
  stop_.Notify();
  thread_.join();
  if (const auto mine = leadership()) mine->End();
  if (lease_ != 0) etcd_.Revoke(lease_).IgnoreError();
}

std::shared_ptr<Leadership> Election::leadership() const {
  absl::MutexLock lock(&mutex_);
  return leadership_ != nullptr && leadership_->holds() ? leadership_ : nullptr;
}

absl::Status Election::etcd_status() const {
  absl::MutexLock lock(&mutex_);
  return etcd_status_;
}

absl::Status Election::Round() {
  if (address_.empty()) return ReadCandidates(absl::InfinitePast());
  {
    absl::MutexLock lock(&mutex_);
    if (leadership_ != nullptr && (withdrawing_ || !leadership_->holds())) {
      std::exchange(leadership_, nullptr)->End();
      withdrawing_ = true;
    }
  }
  // A write that is still on its way must not pass for one of the next leadership.
  if (withdrawing_) {
    RETURN_IF_ERROR(etcd_.Revoke(lease_));
    lease_ = 0;
    withdrawing_ = false;
  }
  if (lease_ == 0) RETURN_IF_ERROR(AddCandidacy());
  const absl::Time asked = SteadyClock().Now();
  ASSIGN_OR_RETURN(const etcd::LeaseResponse kept, etcd_.KeepAlive(lease_));
  // An etcd node that is cut off may renew a lease that the others let go, but it cannot answer a
  // read.
  return ReadCandidates(asked + absl::Seconds(kept.ttl_seconds()) - kLeaseMargin);
}

absl::Status Election::AddCandidacy() {
  ASSIGN_OR_RETURN(const etcd::LeaseResponse granted, etcd_.Grant(kElectionLease));
  lease_ = granted.id();
  key_ = absl::StrCat(etcd_.options().prefix, "election/", HexId(lease_));
  etcd::TxnRequest request;
  etcd::PutRequest& put = *request.add_success()->mutable_put();
  put.set_key(key_);
  put.set_value(address_);
  put.set_lease(lease_);
  return etcd_.Txn(request).status();
}

absl::Status Election::ReadCandidates(absl::Time sure_until) {
  const std::string keys = etcd_.options().prefix + "election/";
  ASSIGN_OR_RETURN(etcd::RangeResponse found, etcd_.Range(keys, Etcd::EndOf(keys), 0));
  std::vector<etcd::Entry> queue(found.kvs().begin(), found.kvs().end());
  std::ranges::sort(queue, {}, &etcd::Entry::create_revision);
  std::vector<std::string> candidates;
  for (const etcd::Entry& entry : queue) {
    if (std::ranges::count(candidates, entry.value()) == 0) candidates.push_back(entry.value());
  }
  if (std::exchange(candidates_, candidates) != candidates) observer_(std::move(candidates));
  if (address_.empty()) return absl::OkStatus();

  const auto mine = std::ranges::find(queue, key_, &etcd::Entry::key);
  withdrawing_ = mine == queue.end();
  absl::MutexLock lock(&mutex_);
  if (withdrawing_ && leadership_ != nullptr) leadership_->End();
  if (withdrawing_ || mine != queue.begin()) return absl::OkStatus();
  if (leadership_ == nullptr)
    leadership_ = std::make_shared<Leadership>(key_, mine->create_revision(), sure_until);
  leadership_->Extend(sure_until);
  return absl::OkStatus();
}

}  // namespace ropewalk
