// What the catalog must know of its titles without reading them all: which are recordings, and
// which edits use each object. Not thread-safe.
#pragma once

#include <map>
#include <set>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "common/units.h"
#include "ropewalk/internal/v1/catalog.pb.h"

namespace ropewalk {

// What retention and indexing need to know of a recording's title.
struct RecordingSummary {
  int64_t created_unix_seconds = 0;
  uint64_t size_bytes = 0;
  wire::RecordingRecord::Stage stage{};
  std::string etag;
};

class TitleIndex {
 public:
  // Enters a title, or brings a recording's summary up to date.
  void Add(const wire::TitleRecord& title);
  // Removes what was entered for `title` while it was called `name`.
  void Remove(const std::string& name, const wire::TitleRecord& title);

  // The titles that are recordings, by name.
  const std::map<std::string, RecordingSummary>& recordings() const { return recordings_; }
  // Returns the names of the edits that point into the object.
  std::set<std::string> EditsUsing(ObjectId id) const;

 private:
  absl::flat_hash_map<ObjectId, std::set<std::string>> edits_using_;
  std::map<std::string, RecordingSummary> recordings_;
};

}  // namespace ropewalk
