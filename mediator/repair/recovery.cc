#include "mediator/repair/recovery.h"

#include <filesystem>
#include <map>
#include <set>

#include "absl/strings/str_format.h"
#include "common/flush_folder.h"
#include "mediator/catalog/catalog_file.h"
#include "mediator/catalog/keys.h"
#include "mediator/catalog/title_objects.h"

namespace ropewalk {
namespace {

// A disk that was not given may have labels of later changes than the others. Whatever happens from
// now on must still count as later.
constexpr uint64_t kRevisionsSkipped = 1'000'000;

using Given = std::map<DiskId, const wire::DiskInventory*>;

// The newest label of one object, and the disks that have any.
struct Evidence {
  wire::Label label;
  std::set<DiskId> holders;
};

absl::StatusOr<Given> CheckBelongTogether(const std::vector<wire::DiskInventory>& disks) {
  Given given;
  for (const wire::DiskInventory& disk : disks) {
    if (disk.cluster_id() != disks.front().cluster_id()) {
      return absl::FailedPreconditionError(
          absl::StrFormat("disks %s and %s belong to different clusters",
                          Quoted(disks.front().path()), Quoted(disk.path())));
    }
    const auto [first, fresh] = given.emplace(DiskId{disk.disk_id()}, &disk);
    if (!fresh)
      return absl::FailedPreconditionError(absl::StrFormat(
          "disk %s is a copy of disk %s", Quoted(disk.path()), Quoted(first->second->path())));
  }
  if (given.empty()) return absl::FailedPreconditionError("no disk could be read");
  // An empty catalog would have all their blocks collected.
  if (std::ranges::all_of(disks, [](const auto& disk) { return disk.catalog().revision() == 0; }) &&
      std::ranges::any_of(disks, [](const auto& disk) { return !disk.objects().empty(); })) {
    return absl::FailedPreconditionError(
        "the disks hold blocks but no labels, so only their own catalog can name them");
  }
  return given;
}

absl::StatusOr<std::map<uint64_t, Evidence>> GatherLabels(const Given& given) {
  std::map<uint64_t, Evidence> objects;
  for (const auto& [id, disk] : given) {
    for (const auto& object : disk->objects()) {
      if (!object.has_label()) continue;
      wire::Label label;
      if (!label.ParseFromString(object.label()))
        return absl::DataLossError("a label on disk " + Quoted(disk->path()) + " makes no sense");
      Evidence& evidence = objects[object.id()];
      evidence.holders.insert(id);
      if (label.object().revision() > evidence.label.object().revision())
        evidence.label = std::move(label);
    }
  }
  return objects;
}

// A label goes when its object is deleted. So one that is left only on disks that were away, while
// a disk that should have it is up to a later revision and does not, is that of a deleted object.
bool IsLive(const Evidence& evidence, const Given& given) {
  if (evidence.label.object().title().empty()) return false;
  uint64_t holders_heard = 0;
  for (const DiskId disk : evidence.holders)
    holders_heard = std::max(holders_heard, given.at(disk)->catalog().revision());
  return std::ranges::none_of(evidence.label.object().disk_ids(), [&](uint64_t id) {
    const auto disk = given.find(DiskId{id});
    return disk != given.end() && disk->second->catalog().revision() > holders_heard;
  });
}

bool IsReadable(const ObjectLayout& layout, const Given& given) {
  const auto absent = [&](size_t column) { return !given.contains(layout.disks[column]); };
  for (size_t column = 0; column < layout.disks.size(); ++column) {
    if (layout.BlocksOn(column) > 0 &&
        layout.CountInGroup(column, absent) > layout.redundancy.parity)
      return false;
  }
  return true;
}

void AddDisksAndEpochs(const Given& given, RecoveredCatalog& catalog) {
  std::map<uint64_t, uint64_t> epochs;
  uint64_t latest = 0;
  std::set<DiskId> disks;
  for (const auto& [id, disk] : given) {
    uint64_t& last = epochs[disk->catalog().epoch()];
    last = std::max(last, disk->catalog().revision());
    latest = std::max(latest, last);
    disks.insert(id);
  }
  epochs[RandomId()] = latest + kRevisionsSkipped;
  for (const auto& [id, last] : epochs) {
    catalog.epochs.emplace_back().set_id(id);
    catalog.epochs.back().set_last_revision(last);
  }
  for (const CatalogObject& object : catalog.objects)
    disks.insert(object.layout.disks.begin(), object.layout.disks.end());
  for (const DiskId id : disks) {
    wire::DiskRecord& record = catalog.disks.emplace_back();
    record.set_id(Raw(id));
    record.set_missed_recovery(!given.contains(id));
    if (given.contains(id)) record.set_path(given.at(id)->path());
  }
}

absl::Status WriteRecovered(const RecoveredCatalog& catalog, const std::string& path) {
  namespace keys = catalog_keys;
  wire::ClusterRecord cluster;
  cluster.set_format_version(keys::kFormatVersion);
  cluster.set_cluster_id(Raw(catalog.cluster));
  cluster.set_unused_job_id(1);
  Transaction all;
  all.Put(keys::kCluster, cluster.SerializeAsString());
  for (const auto& epoch : catalog.epochs)
    all.Put(keys::Of(keys::kEpochs, epoch.id()), epoch.SerializeAsString());
  for (const auto& disk : catalog.disks)
    all.Put(keys::Of(keys::kDisks, disk.id()), disk.SerializeAsString());
  for (const auto& object : catalog.objects)
    all.Put(keys::Of(keys::kObjects, Raw(object.layout.id)), object.ToRecord().SerializeAsString());
  for (const auto& title : catalog.titles)
    all.Put(keys::OfTitle(title.name()), title.SerializeAsString());
  ASSIGN_OR_RETURN(const auto store, OpenSqliteStore(path));
  return store->Commit(all);
}

}  // namespace

absl::StatusOr<RecoveredCatalog> RecoverCatalog(const std::vector<wire::DiskInventory>& disks) {
  ASSIGN_OR_RETURN(const Given given, CheckBelongTogether(disks));
  ASSIGN_OR_RETURN(auto objects, GatherLabels(given));
  std::erase_if(objects, [&](const auto& object) { return !IsLive(object.second, given); });

  // Of two objects with one name, the later replaced the other.
  std::map<std::string, const wire::Label*> by_name;
  for (const auto& [id, evidence] : objects) {
    if (!evidence.label.has_title()) continue;
    const wire::Label*& named = by_name[evidence.label.title().name()];
    if (named == nullptr || named->object().revision() < evidence.label.object().revision())
      named = &evidence.label;
  }

  RecoveredCatalog catalog{ClusterId{disks.front().cluster_id()}};
  std::map<ObjectId, CatalogObject> used;
  for (const auto& [name, label] : by_name) {
    wire::TitleRecord& title = catalog.titles.emplace_back(label->title());
    const uint64_t index = title.indexing().object_id();
    if (index != 0 && !objects.contains(index)) {
      title.clear_indexing();
      title.mutable_indexing()->add_warnings(
          "its index was not on the disks that the catalog was recovered from");
    }
    bool readable = true;
    for (const ObjectId id : ObjectsOf(title)) {
      readable &= objects.contains(Raw(id));
      if (!objects.contains(Raw(id))) continue;
      ASSIGN_OR_RETURN(CatalogObject object,
                       CatalogObject::FromRecord(objects.at(Raw(id)).label.object()));
      readable &=
          IsReadable(object.layout, given) || (Raw(id) == index && index != title.object_id());
      object.title = name;
      if (Owns(title, id) || !used.contains(id)) used[id] = std::move(object);
    }
    if (!readable) catalog.unreadable_titles.push_back(name);
  }
  for (auto& [id, object] : used) catalog.objects.push_back(std::move(object));
  AddDisksAndEpochs(given, catalog);
  return catalog;
}

absl::StatusOr<std::string> InstallCatalog(const RecoveredCatalog& catalog,
                                           const std::string& path) {
  const absl::StatusOr<Descriptor> lock = LockCatalog(path);
  RETURN_IF_ERROR(InContext(Quoted(path), lock.status()));
  const std::string fresh = path + ".recovered";
  RETURN_IF_ERROR(MoveCatalogFile(fresh, ""));
  RETURN_IF_ERROR(InContext(Quoted(fresh), WriteRecovered(catalog, fresh)));
  ASSIGN_OR_RETURN(std::string kept, SetCatalogAside(path));
  RETURN_IF_ERROR(MoveCatalogFile(fresh, path));
  if (!FlushFolderOf(path)) return ErrnoStatus("cannot flush " + Quoted(path));
  return kept;
}

}  // namespace ropewalk
