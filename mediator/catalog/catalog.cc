#include "mediator/catalog/catalog.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/access/signing.h"
#include "common/check.h"
#include "common/values.h"
#include "mediator/catalog/keys.h"
#include "mediator/catalog/migration.h"
#include "mediator/catalog/title_objects.h"

namespace ropewalk {
namespace {

namespace keys = catalog_keys;

constexpr size_t kLabelsAtATime = 200;

std::string ObjectKey(ObjectId id) { return keys::Of(keys::kObjects, Raw(id)); }
std::string LooseKey(ObjectId id) { return keys::Of(keys::kLoose, Raw(id)); }

absl::Status ObjectIsGone() {
  return absl::NotFoundError("the title has been removed or replaced");
}

absl::Status NoSuchTitle(const std::string& name) {
  return absl::NotFoundError("there is no title called " + Quoted(name));
}

absl::Status NameInUse(const std::string& name) {
  return absl::AlreadyExistsError("there is already a title called " + Quoted(name));
}

absl::Status CheckEtag(const std::string& name, const std::optional<wire::TitleRecord>& title,
                       const std::string& etag) {
  if (etag.empty() || (title && EtagOf(*title) == etag)) return absl::OkStatus();
  return absl::FailedPreconditionError("conflict: " + Quoted(name) +
                                       " has changed since that etag was read");
}

}  // namespace

absl::StatusOr<std::unique_ptr<Catalog>> Catalog::Open(std::unique_ptr<KeyValueStore> store) {
  ASSIGN_OR_RETURN(const KeyValue entry, store->Get(keys::kCluster));
  ASSIGN_OR_RETURN(auto cluster, keys::Parse<wire::ClusterRecord>(entry));
  if (entry.revision == 0) {
    cluster.set_format_version(keys::kFormatVersion);
    cluster.set_cluster_id(RandomId());
    cluster.set_unused_job_id(1);
    Transaction transaction;
    transaction.Require(entry);
    transaction.Put(keys::kCluster, cluster.SerializeAsString());
    RETURN_IF_ERROR(store->Commit(transaction));
  }
  RETURN_IF_ERROR(MigrateCatalog(*store));
  std::unique_ptr<Catalog> catalog(new Catalog(std::move(store), ClusterId{cluster.cluster_id()}));
  RETURN_IF_ERROR(catalog->Load());
  return catalog;
}

absl::Status Catalog::Load() {
  for (const char* prefix : {keys::kObjects, keys::kLoose}) {
    RETURN_IF_ERROR(
        keys::ReadAll<wire::ObjectRecord>(*store_, prefix, [&](const auto& record) -> absl::Status {
          ASSIGN_OR_RETURN(CatalogObject object, CatalogObject::FromRecord(record));
          if (object.loose() != (prefix == keys::kLoose)) {
            return absl::DataLossError("its entry for object " + HexId(record.id()) +
                                       " makes no sense; rebuild it with `ropewalkd recover`");
          }
          objects_.Put(std::move(object));
          return absl::OkStatus();
        }));
  }
  RETURN_IF_ERROR(keys::ReadAll<wire::EpochRecord>(*store_, keys::kEpochs, [&](const auto& epoch) {
    earlier_epochs_[epoch.id()] = epoch.last_revision();
    revision_ = std::max(revision(), epoch.last_revision());
    return absl::OkStatus();
  }));
  RETURN_IF_ERROR(keys::ReadAll<wire::TitleRecord>(*store_, keys::kTitles, [&](const auto& title) {
    title_index_.Add(title);
    return absl::OkStatus();
  }));
  ASSIGN_OR_RETURN(const KeyValue secret, store_->Get(keys::kSecret));
  secret_ = secret.revision != 0 ? secret.value : NewSecret();
  term_ = revision_ + 1;
  return CommitRevision({}, {.changes = {{keys::kSecret, secret_}}});
}

absl::StatusOr<wire::TitleRecord> Catalog::FindTitle(const std::string& name) {
  ASSIGN_OR_RETURN(StoredTitle title, ReadTitle(name));
  if (!title.record) return NoSuchTitle(name);
  return *std::move(title.record);
}

absl::Status Catalog::CheckNameIsFree(const std::string& name) {
  ASSIGN_OR_RETURN(const StoredTitle title, ReadTitle(name));
  return title.record ? NameInUse(name) : absl::OkStatus();
}

absl::StatusOr<std::vector<wire::TitleRecord>> Catalog::ListTitles(const std::string& prefix,
                                                                   const std::string& after,
                                                                   size_t limit) {
  ASSIGN_OR_RETURN(const auto entries,
                   store_->List(keys::OfTitle(prefix), keys::OfTitle(after), limit));
  std::vector<wire::TitleRecord> titles;
  for (const KeyValue& entry : entries) {
    ASSIGN_OR_RETURN(titles.emplace_back(), keys::Parse<wire::TitleRecord>(entry));
  }
  return titles;
}

absl::StatusOr<ObjectLayout> Catalog::FindObject(ObjectId id) const {
  std::optional<CatalogObject> object = objects_.Find(id);
  if (!object || object->loose()) return ObjectIsGone();
  return std::move(object->layout);
}

absl::StatusOr<CatalogObject> Catalog::EditObject(ObjectId id,
                                                  const std::function<void(CatalogObject&)>& edit) {
  absl::MutexLock lock(&titles_mutex_);
  std::optional<CatalogObject> object = objects_.Find(id);
  if (!object || object->loose()) return ObjectIsGone();
  edit(*object);
  RETURN_IF_ERROR(CommitRevision({*object}, {}));
  return *std::move(object);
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
  if (its_own) title_index_.Add(title);
  return absl::OkStatus();
}

std::map<std::string, RecordingSummary> Catalog::ListRecordings() {
  absl::MutexLock lock(&titles_mutex_);
  return title_index_.recordings();
}

std::set<std::string> Catalog::EditsUsing(ObjectId id) {
  absl::MutexLock lock(&titles_mutex_);
  return title_index_.EditsUsing(id);
}

bool Catalog::Covers(const wire::CatalogMark& mark) const {
  if (mark.revision() == 0 || mark.epoch() == epoch_) return true;
  const auto epoch = earlier_epochs_.find(mark.epoch());
  return epoch != earlier_epochs_.end() && mark.revision() <= epoch->second;
}

absl::StatusOr<wire::WriteLabelsRequest> Catalog::LabelsAfter(DiskId disk, uint64_t revision) {
  absl::MutexLock lock(&titles_mutex_);
  const std::vector<CatalogObject> changed = objects_.ChangedAfter(disk, revision, kLabelsAtATime);
  wire::WriteLabelsRequest request;
  request.set_disk_id(Raw(disk));
  request.set_term(term_);
  request.mutable_mark()->set_epoch(epoch_);
  request.mutable_mark()->set_revision(changed.size() < kLabelsAtATime ? revision_.load()
                                                                       : changed.back().revision);
  for (const CatalogObject& object : changed) {
    wire::Label label;
    *label.mutable_object() = object.ToRecord();
    if (!object.loose()) {
      ASSIGN_OR_RETURN(const StoredTitle title, ReadTitle(object.title));
      if (title.record && title.record->object_id() == Raw(object.layout.id))
        *label.mutable_title() = *title.record;
    }
    auto* entry = request.add_entries();
    entry->set_loose(object.loose());
    entry->mutable_label()->set_object_id(Raw(object.layout.id));
    entry->mutable_label()->set_label(label.SerializeAsString());
  }
  return request;
}

absl::Status Catalog::AddLoose(const ObjectLayout& object) {
  Transaction transaction;
  transaction.Require({ObjectKey(object.id)});
  transaction.Require({LooseKey(object.id)});
  transaction.Put(LooseKey(object.id), ToWire(object).SerializeAsString());
  RETURN_IF_ERROR(store_->Commit(transaction));
  objects_.Put({object});
  return absl::OkStatus();
}

absl::Status Catalog::ForgetLoose(const std::vector<ObjectId>& objects) {
  Transaction transaction;
  for (const ObjectId object : objects) transaction.Erase(LooseKey(object));
  RETURN_IF_ERROR(store_->Commit(transaction));
  for (const ObjectId object : objects) {
    if (!FindObject(object).ok()) objects_.Erase(object);
  }
  return absl::OkStatus();
}

Catalog::Loosened Catalog::ListLoose() const {
  Loosened loose;
  objects_.ForEach([&](const CatalogObject& object) {
    if (object.loose()) loose.push_back(object);
  });
  return loose;
}

absl::StatusOr<Catalog::Loosened> Catalog::Publish(const wire::TitleRecord& title,
                                                   const std::vector<ObjectLayout>& fresh,
                                                   bool overwrite, const std::string& if_etag) {
  absl::MutexLock lock(&titles_mutex_);
  ASSIGN_OR_RETURN(const StoredTitle old, ReadTitle(title.name()));
  if (old.record && !overwrite) return NameInUse(title.name());
  RETURN_IF_ERROR(CheckEtag(title.name(), old.record, if_etag));
  Transaction transaction;
  for (const ObjectId id : ObjectsOf(title)) {
    const auto object = std::ranges::find(fresh, id, &ObjectLayout::id);
    if (old.record && Owns(*old.record, id)) continue;
    if (object == fresh.end() && !Owns(title, id)) {
      if (FindObject(id).ok()) continue;
      return absl::NotFoundError(
          "a clip's title was removed or replaced while the edit was being made");
    }
    ASSIGN_OR_RETURN(const KeyValue loose, store_->Get(LooseKey(id)));
    if (object == fresh.end() || loose.revision == 0) {
      return absl::AbortedError(
          "the job ended, or the title changed, before it could be published");
    }
    transaction.Require(loose);
    transaction.Erase(loose.key);
  }
  transaction.Put(old.entry.key, title.SerializeAsString());
  return CommitReplacing(old, title, fresh, std::move(transaction));
}

absl::StatusOr<Catalog::Loosened> Catalog::Rename(const std::string& name,
                                                  const std::string& new_name, bool overwrite) {
  absl::MutexLock lock(&titles_mutex_);
  ASSIGN_OR_RETURN(StoredTitle source, ReadTitle(name));
  ASSIGN_OR_RETURN(const StoredTitle target, ReadTitle(new_name));
  if (!source.record) return NoSuchTitle(name);
  if (name == new_name) return Loosened();
  if (target.record && !overwrite) return NameInUse(new_name);
  source.record->set_name(new_name);
  Transaction transaction;
  transaction.Require(source.entry);
  transaction.Erase(source.entry.key);
  transaction.Put(target.entry.key, source.record->SerializeAsString());
  return CommitReplacing(target, *source.record, {}, std::move(transaction), name);
}

absl::StatusOr<Catalog::Loosened> Catalog::Remove(const std::string& name,
                                                  const std::string& if_etag) {
  absl::MutexLock lock(&titles_mutex_);
  ASSIGN_OR_RETURN(const StoredTitle old, ReadTitle(name));
  if (!old.record) return NoSuchTitle(name);
  RETURN_IF_ERROR(CheckEtag(name, old.record, if_etag));
  Transaction transaction;
  transaction.Erase(old.entry.key);
  return CommitReplacing(old, {}, {}, std::move(transaction));
}

absl::StatusOr<Catalog::StoredTitle> Catalog::ReadTitle(const std::string& name) {
  RETURN_IF_ERROR(CheckTitleName(name));
  StoredTitle title;
  ASSIGN_OR_RETURN(title.entry, store_->Get(keys::OfTitle(name)));
  if (title.entry.revision == 0) return title;
  ASSIGN_OR_RETURN(title.record, keys::Parse<wire::TitleRecord>(title.entry));
  return title;
}

absl::StatusOr<Catalog::Loosened> Catalog::CommitReplacing(const StoredTitle& old,
                                                           const wire::TitleRecord& successor,
                                                           const std::vector<ObjectLayout>& fresh,
                                                           Transaction transaction,
                                                           const std::string& renamed) {
  transaction.Require(old.entry);
  const wire::TitleRecord before = old.record.value_or(wire::TitleRecord());
  const std::set<ObjectId> kept = ObjectsOf(successor);
  Loosened loosened;
  std::vector<CatalogObject> changed;
  for (const ObjectId id : ObjectsOf(before)) {
    std::optional<CatalogObject> object = objects_.Find(id);
    if (!object || kept.contains(id) || object->title != before.name()) continue;
    // The object passes to an edit that uses it, if there is one.
    object->title.clear();
    std::set<std::string> edits = title_index_.EditsUsing(id);
    edits.erase(before.name());
    if (!edits.empty()) object->title = *edits.begin();
    if (object->loose()) {
      loosened.push_back(*object);
      transaction.Erase(ObjectKey(id));
    }
    changed.push_back(*std::move(object));
  }
  for (const ObjectId id : kept) {
    std::optional<CatalogObject> object = objects_.Find(id);
    if (!object) continue;
    const bool borrowed = !object->loose() && !Owns(successor, id) &&
                          object->title != before.name() && object->title != renamed;
    if (borrowed) continue;
    const auto sealed = std::ranges::find(fresh, id, &ObjectLayout::id);
    if (object->loose() && sealed != fresh.end()) object->layout = *sealed;
    changed.emplace_back(*std::move(object)).title = successor.name();
  }
  RETURN_IF_ERROR(CommitRevision(std::move(changed), std::move(transaction)));
  title_index_.Remove(before.name(), before);
  title_index_.Remove(renamed, successor);
  title_index_.Add(successor);
  return loosened;
}

absl::Status Catalog::CommitRevision(std::vector<CatalogObject> changed, Transaction transaction) {
  wire::EpochRecord epoch;
  epoch.set_id(epoch_);
  epoch.set_last_revision(revision_ + 1);
  transaction.Put(keys::Of(keys::kEpochs, epoch_), epoch.SerializeAsString());
  for (CatalogObject& object : changed) {
    object.revision = epoch.last_revision();
    const ObjectId id = object.layout.id;
    transaction.Put(object.loose() ? LooseKey(id) : ObjectKey(id),
                    object.ToRecord().SerializeAsString());
  }
  RETURN_IF_ERROR(store_->Commit(transaction));
  for (CatalogObject& object : changed) objects_.Put(std::move(object));
  revision_ = epoch.last_revision();
  return absl::OkStatus();
}

}  // namespace ropewalk
