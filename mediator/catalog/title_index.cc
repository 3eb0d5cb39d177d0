#include "mediator/catalog/title_index.h"

#include "mediator/catalog/title_objects.h"

namespace ropewalk {

void TitleIndex::Add(const wire::TitleRecord& title) {
  for (const wire::PartRecord& part : title.parts())
    edits_using_[ObjectId{part.object_id()}].insert(title.name());
  if (!title.has_recording()) return;
  recordings_[title.name()] = {title.created_unix_seconds(), title.size_bytes(),
                               title.recording().stage(), EtagOf(title)};
}

void TitleIndex::Remove(const std::string& name, const wire::TitleRecord& title) {
  for (const wire::PartRecord& part : title.parts()) {
    const auto edits = edits_using_.find(ObjectId{part.object_id()});
    if (edits == edits_using_.end()) continue;
    edits->second.erase(name);
    if (edits->second.empty()) edits_using_.erase(edits);
  }
  recordings_.erase(name);
}

std::set<std::string> TitleIndex::EditsUsing(ObjectId id) const {
  const auto edits = edits_using_.find(id);
  return edits == edits_using_.end() ? std::set<std::string>() : edits->second;
}

}  // namespace ropewalk
