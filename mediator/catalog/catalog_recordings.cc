// What the catalog keeps for recordings and the edits that are cut from titles.

#include "mediator/catalog/catalog.h"
#include "mediator/catalog/keys.h"

namespace ropewalk {

void Catalog::Note(const wire::TitleRecord& title) {
  for (const wire::PartRecord& part : title.parts())
    edits_using_[ObjectId{part.object_id()}].insert(title.name());
  if (!title.has_recording()) return;
  recordings_[title.name()] = {title.created_unix_seconds(), title.size_bytes(),
                               title.recording().stage(), EtagOf(title)};
}

void Catalog::Unnote(const std::string& name, const wire::TitleRecord& title) {
  for (const wire::PartRecord& part : title.parts()) {
    const auto edits = edits_using_.find(ObjectId{part.object_id()});
    if (edits == edits_using_.end()) continue;
    edits->second.erase(name);
    if (edits->second.empty()) edits_using_.erase(edits);
  }
  recordings_.erase(name);
}

std::map<std::string, Catalog::Recording> Catalog::ListRecordings() {
  absl::MutexLock lock(&titles_mutex_);
  return recordings_;
}

std::set<std::string> Catalog::EditsUsing(ObjectId id) {
  absl::MutexLock lock(&titles_mutex_);
  const auto edits = edits_using_.find(id);
  return edits == edits_using_.end() ? std::set<std::string>() : edits->second;
}

absl::Status Catalog::EditRecording(
    ObjectId id, const std::function<void(CatalogObject&, wire::TitleRecord&)>& edit) {
  absl::MutexLock lock(&titles_mutex_);
  std::optional<CatalogObject> object = objects_.Find(id);
  if (!object || object->loose()) return absl::NotFoundError("the recording has been removed");
  ASSIGN_OR_RETURN(const StoredTitle stored, ReadTitle(object->title));
  wire::TitleRecord title = stored.record.value_or(wire::TitleRecord());
  const bool its_own = title.object_id() == Raw(id);
  edit(*object, title);
  Transaction transaction;
  transaction.Require(stored.entry);
  if (its_own) transaction.Put(stored.entry.key, title.SerializeAsString());
  RETURN_IF_ERROR(CommitRevision({*object}, std::move(transaction)));
  if (its_own) Note(title);
  return absl::OkStatus();
}

}  // namespace ropewalk
