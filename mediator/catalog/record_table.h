// One kind of record in the catalog's store, keyed by id, that no other record depends on: disks,
// bookings, tokens or consumers. Thread-safe; calls may block.
#pragma once

#include <vector>

#include "mediator/catalog/key_value_store.h"
#include "mediator/catalog/keys.h"

namespace ropewalk {

template <typename Record>
class RecordTable {
 public:
  // `prefix` is one of those in keys.h. `store` outlives the table.
  RecordTable(KeyValueStore& store, const char* prefix) : store_(store), prefix_(prefix) {}

  // Returns every record, by rising id. Fails with DATA_LOSS if one cannot be parsed.
  absl::StatusOr<std::vector<Record>> List() {
    std::vector<Record> records;
    RETURN_IF_ERROR(catalog_keys::ReadAll<Record>(store_, prefix_, [&](const Record& record) {
      records.push_back(record);
      return absl::OkStatus();
    }));
    return records;
  }

  // Adds or replaces the record of `id`. It is durable on return.
  absl::Status Save(uint64_t id, const Record& record) {
    return store_.Commit(
        {.changes = {{catalog_keys::Of(prefix_, id), record.SerializeAsString()}}});
  }

  // Removes the record of `id`, if there is one.
  absl::Status Erase(uint64_t id) {
    return store_.Commit({.changes = {{catalog_keys::Of(prefix_, id), std::nullopt}}});
  }

 private:
  KeyValueStore& store_;
  const char* const prefix_;
};

}  // namespace ropewalk
