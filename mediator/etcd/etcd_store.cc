#include "mediator/etcd/etcd_store.h"

#include "absl/strings/str_cat.h"
#include "common/units.h"
#include "common/values.h"

namespace ropewalk {
namespace {

// etcd takes 128 operations and 1.5 MiB at a time.
constexpr int kMostOperations = 120;
constexpr size_t kMostBatchBytes = 256 * kKiB;
constexpr absl::Duration kEtcdPatience = absl::Seconds(6);
constexpr absl::Duration kEtcdRetryPause = absl::Milliseconds(50);
constexpr char kIntentVersion[] = "1";

void AddPut(etcd::TxnRequest& request, std::string key, std::string value) {
  etcd::PutRequest& put = *request.add_success()->mutable_put();
  put.set_key(std::move(key));
  put.set_value(std::move(value));
}

void AddErase(etcd::TxnRequest& request, std::string key, std::string end = "") {
  etcd::DeleteRangeRequest& erase = *request.add_success()->mutable_delete_range();
  erase.set_key(std::move(key));
  erase.set_range_end(std::move(end));
}

void AddCondition(etcd::TxnRequest& request, std::string key, int64_t revision) {
  etcd::Compare& compare = *request.add_compare();
  compare.set_target(etcd::Compare::MOD);
  compare.set_key(std::move(key));
  compare.set_mod_revision(revision);
}

// A transaction too large for etcd is first stored in batches under `batch/`. Writing `intent`
// commits it; the batches are then applied, by the next leader if need be.
class EtcdStore final : public KeyValueStore {
 public:
  EtcdStore(Etcd& etcd, std::shared_ptr<Leadership> leadership)
      : etcd_(etcd), leadership_(std::move(leadership)) {}

  absl::Status Open() {
    absl::MutexLock lock(&writing_);
    ASSIGN_OR_RETURN(const etcd::RangeResponse last, Read(last_write_key_, "", 1));
    last_write_ = last.kvs().empty() ? 0 : last.kvs(0).mod_revision();
    ASSIGN_OR_RETURN(const etcd::RangeResponse intent, Read(intent_key_, "", 1));
    if (intent.kvs().empty()) return DropBatches();
    if (intent.kvs(0).value() != kIntentVersion)
      return absl::FailedPreconditionError(
          "it holds an unfinished change by a later release; it was left untouched");
    return ApplyBatches();
  }

  absl::StatusOr<KeyValue> Get(const std::string& key) override {
    absl::ReaderMutexLock lock(&whole_);
    ASSIGN_OR_RETURN(const etcd::RangeResponse found, Read(root_ + key, "", 1));
    return found.kvs().empty() ? KeyValue{key} : EntryOf(found.kvs(0));
  }

  absl::StatusOr<std::vector<KeyValue>> List(const std::string& prefix, const std::string& after,
                                             size_t limit) override {
    absl::ReaderMutexLock lock(&whole_);
    std::string from = root_ + std::max(prefix, after + '\0');
    const std::string to = Etcd::EndOf(root_ + prefix);
    std::vector<KeyValue> entries;
    // etcd counts entries and not bytes, so an answer can be larger than a message may be.
    for (size_t portion = limit; entries.size() < limit && from < to;) {
      const size_t asked = std::min(portion, limit - entries.size());
      const absl::StatusOr<etcd::RangeResponse> found = Read(from, to, asked);
      if (absl::IsResourceExhausted(found.status()) && asked > 1) {
        portion = (asked + 3) / 4;
        continue;
      }
      RETURN_IF_ERROR(found.status());
      for (const etcd::Entry& entry : found->kvs()) entries.push_back(EntryOf(entry));
      if (static_cast<size_t>(found->kvs_size()) < asked) break;
      from = found->kvs().rbegin()->key() + '\0';
    }
    return entries;
  }

  absl::Status Commit(const Transaction& transaction) override {
    std::vector<etcd::TxnRequest> batches(1);
    size_t bytes = 0;
    for (const auto& [key, value] : transaction.changes) {
      if (batches.back().success_size() == kMostOperations || bytes > kMostBatchBytes) {
        batches.emplace_back();
        bytes = 0;
      }
      value ? AddPut(batches.back(), root_ + key, *value) : AddErase(batches.back(), root_ + key);
      bytes += key.size() + (value ? value->size() : 0);
    }
    etcd::TxnRequest decisive = batches.size() == 1 ? batches.front() : etcd::TxnRequest();
    for (const auto& [key, revision] : transaction.conditions)
      AddCondition(decisive, root_ + key, revision);

    absl::MutexLock lock(&writing_);
    if (batches.size() == 1) return Write(std::move(decisive));
    RETURN_IF_ERROR(DropBatches());
    for (uint64_t number = 0; const etcd::TxnRequest& batch : batches) {
      etcd::TxnRequest staging;
      AddPut(staging, batch_keys_ + HexId(number++), batch.SerializeAsString());
      RETURN_IF_ERROR(Write(std::move(staging)));
    }
    AddPut(decisive, intent_key_, kIntentVersion);
    RETURN_IF_ERROR(Write(std::move(decisive)));
    const absl::Status applied = ApplyBatches();
    return applied.ok() ? applied : GiveUp(applied);
  }

 private:
  KeyValue EntryOf(const etcd::Entry& entry) const {
    return {entry.key().substr(root_.size()), entry.value(), entry.mod_revision()};
  }

  template <typename Attempt>
  auto Persist(Attempt attempt) -> decltype(attempt()) {
    const absl::Time give_up = SteadyClock().Now() + kEtcdPatience;
    for (;; absl::SleepFor(kEtcdRetryPause)) {
      if (!leadership_->holds())
        return absl::UnavailableError("the mediator has lost touch with etcd, and no longer leads");
      auto result = attempt();
      if (!absl::IsUnavailable(result.status()) || SteadyClock().Now() > give_up) return result;
    }
  }

  absl::StatusOr<etcd::RangeResponse> Read(const std::string& from, const std::string& to,
                                           size_t limit) {
    return Persist([&] { return etcd_.Range(from, to, limit); });
  }

  absl::Status GiveUp(const absl::Status& why) {
    leadership_->End();
    return absl::UnavailableError(
        absl::StrCat("the change may or may not have been made: ", why.message()));
  }

  // Every write replaces `last-write` with a mark of its own, on condition that no other has. So it
  // can be sent again after a timeout: it happens once, and the mark tells whether it has.
  absl::Status Write(etcd::TxnRequest request) {
    const std::string mark = HexId(RandomId());
    leadership_->AddCondition(request);
    AddCondition(request, last_write_key_, last_write_);
    AddPut(request, last_write_key_, mark);
    request.add_failure()->mutable_range()->set_key(last_write_key_);
    int attempts = 0;
    const absl::StatusOr<etcd::TxnResponse> response = Persist([&] {
      ++attempts;
      return etcd_.Txn(request);
    });
    if (!response.ok())
      return attempts > 1 || (attempts == 1 && absl::IsUnavailable(response.status()))
                 ? GiveUp(response.status())
                 : response.status();
    if (response->succeeded()) {
      last_write_ = response->header().revision();
      return absl::OkStatus();
    }
    for (const etcd::ResponseOp& read : response->responses()) {
      for (const etcd::Entry& last : read.range().kvs()) {
        if (last.value() != mark) continue;
        last_write_ = last.mod_revision();
        return absl::OkStatus();
      }
    }
    return absl::AbortedError(
        "the catalog changed meanwhile, or another mediator leads; try again");
  }

  absl::Status DropBatches() {
    etcd::TxnRequest request;
    AddErase(request, batch_keys_, Etcd::EndOf(batch_keys_));
    AddErase(request, intent_key_);
    return Write(std::move(request));
  }

  absl::Status ApplyBatches() {
    constexpr size_t kBatchesAtATime = 16;
    absl::MutexLock lock(&whole_);
    for (;;) {
      ASSIGN_OR_RETURN(const etcd::RangeResponse found,
                       Read(batch_keys_, Etcd::EndOf(batch_keys_), kBatchesAtATime));
      if (found.kvs().empty()) return DropBatches();
      for (const etcd::Entry& stored : found.kvs()) {
        etcd::TxnRequest batch;
        if (!batch.ParseFromString(stored.value()))
          return absl::DataLossError("etcd's entry " + Quoted(stored.key()) + " is damaged");
        AddErase(batch, stored.key());
        RETURN_IF_ERROR(Write(std::move(batch)));
      }
    }
  }

  Etcd& etcd_;
  const std::shared_ptr<Leadership> leadership_;
  const std::string root_ = etcd_.options().prefix + "catalog/";
  const std::string last_write_key_ = etcd_.options().prefix + "last-write";
  const std::string intent_key_ = etcd_.options().prefix + "intent";
  const std::string batch_keys_ = etcd_.options().prefix + "batch/";
  absl::Mutex writing_;
  int64_t last_write_ = 0;  // Under `writing_`.
  absl::Mutex whole_;       // Keeps readers from a transaction that is half applied.
};

}  // namespace

absl::StatusOr<std::unique_ptr<KeyValueStore>> OpenEtcdStore(
    Etcd& etcd, std::shared_ptr<Leadership> leadership) {
  auto store = std::make_unique<EtcdStore>(etcd, std::move(leadership));
  RETURN_IF_ERROR(store->Open());
  return store;
}

}  // namespace ropewalk
