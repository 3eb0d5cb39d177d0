#pragma once

// The catalog's keys, and reading its values. docs/architecture.md lists them.

#include <string>

#include "common/check.h"
#include "common/values.h"
#include "mediator/catalog/key_value_store.h"

namespace ropewalk::catalog_keys {

// Version 1 may lack the objects' titles and revisions. It is brought up to date when opened.
inline constexpr uint32_t kOldestFormatVersion = 1;
inline constexpr uint32_t kFormatVersion = 2;

inline constexpr char kBookings[] = "booking/";
inline constexpr char kCluster[] = "cluster";
inline constexpr char kDisks[] = "disk/";
inline constexpr char kEpochs[] = "epoch/";
inline constexpr char kLoose[] = "loose/";
inline constexpr char kMembers[] = "member/";
inline constexpr char kObjects[] = "object/";
inline constexpr char kSecret[] = "secret";
inline constexpr char kTitles[] = "title/";
inline constexpr char kTokens[] = "token/";

// Returns the key of the record `id` under one of the prefixes above.
inline std::string Of(const char* prefix, uint64_t id) { return prefix + HexId(id); }
inline std::string OfTitle(const std::string& name) { return kTitles + name; }

// Returns the record in an entry, which is empty if there is no such key. Fails with DATA_LOSS.
template <typename Record>
absl::StatusOr<Record> Parse(const KeyValue& entry) {
  Record record;
  if (record.ParseFromString(entry.value)) return record;
  return absl::DataLossError("the catalog's entry " + Quoted(entry.key) + " is damaged");
}

// Gives `use` each entry under `prefix`, until it fails. The caller is the store's only writer.
template <typename Use>
absl::Status ForEach(KeyValueStore& store, const char* prefix, Use use) {
  constexpr size_t kPage = 1000;
  for (std::string after;;) {
    ASSIGN_OR_RETURN(const auto entries, store.List(prefix, after, kPage));
    for (const KeyValue& entry : entries) RETURN_IF_ERROR(use(entry));
    if (entries.size() < kPage) return absl::OkStatus();
    after = entries.back().key;
  }
}

// Does as ForEach, but gives `use` each parsed record.
template <typename Record, typename Use>
absl::Status ReadAll(KeyValueStore& store, const char* prefix, Use use) {
  return ForEach(store, prefix, [&](const KeyValue& entry) -> absl::Status {
    ASSIGN_OR_RETURN(const auto record, Parse<Record>(entry));
    return use(record);
  });
}

}  // namespace ropewalk::catalog_keys
