#include "mediator/catalog/catalog.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "common/values.h"

namespace ropewalk {
namespace {

constexpr uint32_t kCatalogVersion = 1;
constexpr uint64_t kJobIdsAtATime = 10'000;
constexpr size_t kLoosePage = 1000;

constexpr char kClusterKey[] = "cluster";
constexpr char kLoosePrefix[] = "loose/";
std::string TitleKey(const std::string& name) { return "title/" + name; }
std::string ObjectKey(uint64_t id) { return "object/" + HexId(id); }
std::string LooseKey(uint64_t id) { return kLoosePrefix + HexId(id); }

template <typename Record>
absl::StatusOr<Record> ParseEntry(const KeyValue& entry) {
  Record record;
  if (record.ParseFromString(entry.value)) return record;
  return absl::DataLossError("the catalog's entry " + Quoted(entry.key) + " is damaged");
}

absl::StatusOr<ObjectLayout> ParseObject(const KeyValue& entry) {
  ASSIGN_OR_RETURN(const auto record, ParseEntry<wire::ObjectRecord>(entry));
  return FromWire(record);
}

// Zero stands for no index.
std::array<uint64_t, 2> ObjectsOf(const wire::TitleRecord& title) {
  return {title.object_id(), title.indexing().object_id()};
}

bool Uses(const wire::TitleRecord& title, uint64_t object) {
  return std::ranges::count(ObjectsOf(title), object) > 0;
}

absl::Status NoSuchTitle(const std::string& name) {
  return absl::NotFoundError("there is no title called " + Quoted(name));
}

absl::Status NameInUse(const std::string& name) {
  return absl::AlreadyExistsError("there is already a title called " + Quoted(name));
}

absl::Status CheckEtag(const std::string& name, const std::optional<wire::TitleRecord>& title,
                       const std::string& etag) {
  if (etag.empty() || (title && Catalog::EtagOf(*title) == etag)) return absl::OkStatus();
  return absl::FailedPreconditionError(Quoted(name) + " has changed since that etag was read");
}

}  // namespace

absl::StatusOr<std::unique_ptr<Catalog>> Catalog::Open(std::unique_ptr<KeyValueStore> store) {
  ASSIGN_OR_RETURN(const KeyValue entry, store->Get(kClusterKey));
  ASSIGN_OR_RETURN(auto cluster, ParseEntry<wire::ClusterRecord>(entry));
  if (entry.revision == 0) {
    cluster.set_format_version(kCatalogVersion);
    cluster.set_cluster_id(RandomId());
    cluster.set_unused_job_id(1);
    Transaction transaction;
    transaction.Require(entry);
    transaction.Put(kClusterKey, cluster.SerializeAsString());
    RETURN_IF_ERROR(store->Commit(transaction));
  }
  if (cluster.format_version() != kCatalogVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat("it has format version ", cluster.format_version(),
                     ", which this release cannot read; it was left untouched"));
  }
  return std::unique_ptr<Catalog>(new Catalog(std::move(store), ClusterId{cluster.cluster_id()}));
}

absl::StatusOr<JobId> Catalog::NextJobId() {
  absl::MutexLock lock(&ids_mutex_);
  if (next_job_id_ == job_ids_end_) {
    ASSIGN_OR_RETURN(const KeyValue entry, store_->Get(kClusterKey));
    ASSIGN_OR_RETURN(auto cluster, ParseEntry<wire::ClusterRecord>(entry));
    const uint64_t first = cluster.unused_job_id();
    cluster.set_unused_job_id(first + kJobIdsAtATime);
    Transaction transaction;
    transaction.Require(entry);
    transaction.Put(kClusterKey, cluster.SerializeAsString());
    RETURN_IF_ERROR(store_->Commit(transaction));
    next_job_id_ = first;
    job_ids_end_ = cluster.unused_job_id();
  }
  return JobId{next_job_id_++};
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
  ASSIGN_OR_RETURN(const auto entries, store_->List(TitleKey(prefix), TitleKey(after), limit));
  std::vector<wire::TitleRecord> titles;
  for (const KeyValue& entry : entries) {
    ASSIGN_OR_RETURN(titles.emplace_back(), ParseEntry<wire::TitleRecord>(entry));
  }
  return titles;
}

absl::StatusOr<ObjectLayout> Catalog::FindObject(ObjectId id) {
  ASSIGN_OR_RETURN(const KeyValue entry, store_->Get(ObjectKey(Raw(id))));
  if (entry.revision == 0) return absl::NotFoundError("the title has been removed or replaced");
  return ParseObject(entry);
}

absl::Status Catalog::AddLoose(const ObjectLayout& object) {
  Transaction transaction;
  transaction.Require({ObjectKey(Raw(object.id))});
  transaction.Require({LooseKey(Raw(object.id))});
  transaction.Put(LooseKey(Raw(object.id)), ToWire(object).SerializeAsString());
  return store_->Commit(transaction);
}

absl::Status Catalog::ForgetLoose(const std::vector<ObjectId>& objects) {
  Transaction transaction;
  for (const ObjectId object : objects) transaction.Erase(LooseKey(Raw(object)));
  return store_->Commit(transaction);
}

absl::StatusOr<Catalog::Loosened> Catalog::ListLoose() {
  Loosened objects;
  for (std::string after;;) {
    ASSIGN_OR_RETURN(const auto entries, store_->List(kLoosePrefix, after, kLoosePage));
    for (const KeyValue& entry : entries) {
      ASSIGN_OR_RETURN(objects.emplace_back(), ParseObject(entry));
    }
    if (entries.size() < kLoosePage) return objects;
    after = entries.back().key;
  }
}

absl::StatusOr<Catalog::Loosened> Catalog::Publish(const wire::TitleRecord& title,
                                                   const std::vector<ObjectLayout>& fresh,
                                                   bool overwrite, const std::string& if_etag) {
  absl::MutexLock lock(&titles_mutex_);
  ASSIGN_OR_RETURN(const StoredTitle old, ReadTitle(title.name()));
  if (old.record && !overwrite) return NameInUse(title.name());
  RETURN_IF_ERROR(CheckEtag(title.name(), old.record, if_etag));
  Transaction transaction;
  for (const uint64_t id : ObjectsOf(title)) {
    if (id == 0 || (old.record && Uses(*old.record, id))) continue;
    const auto object = std::ranges::find(fresh, ObjectId{id}, &ObjectLayout::id);
    ASSIGN_OR_RETURN(const KeyValue loose, store_->Get(LooseKey(id)));
    if (object == fresh.end() || loose.revision == 0) {
      return absl::AbortedError(
          "the job ended, or the title changed, before it could be published");
    }
    transaction.Require(loose);
    transaction.Erase(loose.key);
    transaction.Put(ObjectKey(id), ToWire(*object).SerializeAsString());
  }
  transaction.Put(old.entry.key, title.SerializeAsString());
  return CommitReplacing(old, title, std::move(transaction));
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
  return CommitReplacing(target, *source.record, std::move(transaction));
}

absl::StatusOr<Catalog::Loosened> Catalog::Remove(const std::string& name,
                                                  const std::string& if_etag) {
  absl::MutexLock lock(&titles_mutex_);
  ASSIGN_OR_RETURN(const StoredTitle old, ReadTitle(name));
  if (!old.record) return NoSuchTitle(name);
  RETURN_IF_ERROR(CheckEtag(name, old.record, if_etag));
  Transaction transaction;
  transaction.Erase(old.entry.key);
  return CommitReplacing(old, {}, std::move(transaction));
}

absl::StatusOr<Catalog::StoredTitle> Catalog::ReadTitle(const std::string& name) {
  RETURN_IF_ERROR(CheckTitleName(name));
  StoredTitle title;
  ASSIGN_OR_RETURN(title.entry, store_->Get(TitleKey(name)));
  if (title.entry.revision == 0) return title;
  ASSIGN_OR_RETURN(title.record, ParseEntry<wire::TitleRecord>(title.entry));
  return title;
}

absl::StatusOr<Catalog::Loosened> Catalog::CommitReplacing(const StoredTitle& old,
                                                           const wire::TitleRecord& successor,
                                                           Transaction transaction) {
  transaction.Require(old.entry);
  Loosened loosened;
  for (const uint64_t id : ObjectsOf(old.record.value_or(wire::TitleRecord()))) {
    if (id == 0 || Uses(successor, id)) continue;
    ASSIGN_OR_RETURN(loosened.emplace_back(), FindObject(ObjectId{id}));
    transaction.Erase(ObjectKey(id));
    transaction.Put(LooseKey(id), ToWire(loosened.back()).SerializeAsString());
  }
  RETURN_IF_ERROR(store_->Commit(transaction));
  return loosened;
}

}  // namespace ropewalk
