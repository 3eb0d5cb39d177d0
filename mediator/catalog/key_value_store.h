// What the catalog needs of a database: ordered keys and small conditional transactions.
// Thread-safe; every call may block.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"

namespace ropewalk {

struct KeyValue {
  std::string key;
  std::string value;
  int64_t revision = 0;  // Of the transaction that last wrote it; zero if there is no such key.
};

struct Transaction {
  // Each key must still have the revision it was read with.
  std::vector<std::pair<std::string, int64_t>> conditions;
  // Without a value, the key is erased. No key comes twice.
  std::vector<std::pair<std::string, std::optional<std::string>>> changes;

  // Makes the transaction fail if the key has changed, or been made, since it was read.
  void Require(const KeyValue& read) { conditions.emplace_back(read.key, read.revision); }
  void Put(std::string key, std::string value) {
    changes.emplace_back(std::move(key), std::move(value));
  }
  void Erase(std::string key) { changes.emplace_back(std::move(key), std::nullopt); }
};

class KeyValueStore {
 public:
  virtual ~KeyValueStore() = default;

  // Returns the key's entry. A key that does not exist is no error: its revision is zero.
  virtual absl::StatusOr<KeyValue> Get(const std::string& key) = 0;

  // Returns at most `limit` of the keys that begin with `prefix` and sort after `after`, in byte
  // order.
  virtual absl::StatusOr<std::vector<KeyValue>> List(const std::string& prefix,
                                                     const std::string& after, size_t limit) = 0;

  // Makes all the changes or none, durably. Fails with ABORTED if a condition does not hold.
  virtual absl::Status Commit(const Transaction& transaction) = 0;
};

// Opens the store in the SQLite file at `path`, making the file if there is none. A file that holds
// anything else is refused untouched.
absl::StatusOr<std::unique_ptr<KeyValueStore>> OpenSqliteStore(const std::string& path);

}  // namespace ropewalk
