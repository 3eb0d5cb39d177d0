// A KeyValueStore in memory. key_value_store_test.cc holds it to the same contract as the real
// ones.
#pragma once

#include <map>

#include "absl/synchronization/mutex.h"
#include "mediator/catalog/key_value_store.h"

namespace ropewalk {

class MemoryStore final : public KeyValueStore {
 public:
  // What outlives a store, as a file would.
  struct Contents {
    std::map<std::string, KeyValue> entries;
    int64_t revision = 0;
    absl::Status commit_fault;  // While this is set, every commit fails with it.
  };

  // `contents` outlives the store.
  explicit MemoryStore(Contents& contents) : contents_(contents) {}

  absl::StatusOr<KeyValue> Get(const std::string& key) override {
    absl::MutexLock lock(&mutex_);
    return Find(key);
  }

  absl::StatusOr<std::vector<KeyValue>> List(const std::string& prefix, const std::string& after,
                                             size_t limit) override {
    absl::MutexLock lock(&mutex_);
    std::vector<KeyValue> found;
    for (const auto& [key, entry] : contents_.entries) {
      if (key.starts_with(prefix) && key > after && found.size() < limit) found.push_back(entry);
    }
    return found;
  }

  absl::Status Commit(const Transaction& transaction) override {
    absl::MutexLock lock(&mutex_);
    if (!contents_.commit_fault.ok()) return contents_.commit_fault;
    for (const auto& [key, revision] : transaction.conditions) {
      if (Find(key).revision != revision) return absl::AbortedError("a key has changed");
    }
    ++contents_.revision;
    for (const auto& [key, value] : transaction.changes) {
      contents_.entries.erase(key);
      if (value) contents_.entries[key] = {key, *value, contents_.revision};
    }
    return absl::OkStatus();
  }

 private:
  KeyValue Find(const std::string& key) const {
    const auto entry = contents_.entries.find(key);
    return entry == contents_.entries.end() ? KeyValue{key} : entry->second;
  }

  absl::Mutex mutex_;
  Contents& contents_;
};

}  // namespace ropewalk
