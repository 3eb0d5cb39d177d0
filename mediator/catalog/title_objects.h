#pragma once

// Which objects a title needs.

#include <set>

#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/catalog.pb.h"

namespace ropewalk {

// Its bytes and its index, as against the parts that an edit shares with other titles.
inline bool Owns(const wire::TitleRecord& title, ObjectId object) {
  return Raw(object) == title.object_id() || Raw(object) == title.indexing().object_id();
}

inline std::set<ObjectId> ObjectsOf(const wire::TitleRecord& title) {
  std::set<ObjectId> objects = {ObjectId{title.object_id()},
                                ObjectId{title.indexing().object_id()}};
  for (const wire::PartRecord& part : title.parts()) objects.insert(ObjectId{part.object_id()});
  objects.erase(ObjectId{});
  return objects;
}

inline bool IsGrowing(const wire::TitleRecord& title) {
  return title.has_recording() && title.recording().stage() == wire::RecordingRecord::GROWING;
}

}  // namespace ropewalk
