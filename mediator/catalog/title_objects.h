#pragma once

// What a title's record implies: its objects, its state and its etag. Pure.

#include <set>
#include <string>

#include "absl/strings/str_cat.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/catalog.pb.h"

namespace ropewalk {

// Whether the object is the title's own bytes or its index, and not a part that an edit shares with
// other titles.
inline bool Owns(const wire::TitleRecord& title, ObjectId object) {
  return Raw(object) == title.object_id() || Raw(object) == title.indexing().object_id();
}

// Returns every object that the title needs: its bytes, its index and, for an edit, its parts.
inline std::set<ObjectId> ObjectsOf(const wire::TitleRecord& title) {
  std::set<ObjectId> objects = {ObjectId{title.object_id()},
                                ObjectId{title.indexing().object_id()}};
  for (const wire::PartRecord& part : title.parts()) objects.insert(ObjectId{part.object_id()});
  objects.erase(ObjectId{});
  return objects;
}

// Whether the title is a recording that has not been sealed.
inline bool IsGrowing(const wire::TitleRecord& title) {
  return title.has_recording() && title.recording().stage() == wire::RecordingRecord::GROWING;
}

// Returns a text that changes whenever the title's bytes do.
inline std::string EtagOf(const wire::TitleRecord& title) {
  return HexId(title.object_id()) + (IsGrowing(title) ? absl::StrCat("-", title.size_bytes()) : "");
}

}  // namespace ropewalk
