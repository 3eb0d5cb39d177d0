#include "mediator/catalog/migration.h"

#include "absl/strings/str_cat.h"
#include "common/rpc/wire.h"
#include "mediator/catalog/keys.h"
#include "ropewalk/internal/v1/catalog.pb.h"

namespace ropewalk {
namespace {

// Each object that is named gets a revision, so that its disks are sent its label.
absl::Status NameObjects(KeyValueStore& store) {
  wire::EpochRecord epoch;
  epoch.set_id(RandomId());
  RETURN_IF_ERROR(catalog_keys::ReadAll<wire::EpochRecord>(
      store, catalog_keys::kEpochs, [&](const auto& earlier) {
        epoch.set_last_revision(std::max(epoch.last_revision(), earlier.last_revision()));
        return absl::OkStatus();
      }));
  return catalog_keys::ReadAll<wire::TitleRecord>(
      store, catalog_keys::kTitles, [&](const auto& title) -> absl::Status {
        Transaction transaction;
        for (const uint64_t id : {title.object_id(), title.indexing().object_id()}) {
          ASSIGN_OR_RETURN(const KeyValue entry,
                           store.Get(catalog_keys::Of(catalog_keys::kObjects, id)));
          ASSIGN_OR_RETURN(auto object, catalog_keys::Parse<wire::ObjectRecord>(entry));
          if (entry.revision == 0 || !object.title().empty()) continue;
          object.set_title(title.name());
          object.set_revision(epoch.last_revision() + 1);
          transaction.Put(entry.key, object.SerializeAsString());
        }
        if (transaction.changes.empty()) return absl::OkStatus();
        epoch.set_last_revision(epoch.last_revision() + 1);
        transaction.Put(catalog_keys::Of(catalog_keys::kEpochs, epoch.id()),
                        epoch.SerializeAsString());
        return store.Commit(transaction);
      });
}

}  // namespace

absl::Status MigrateCatalog(KeyValueStore& store) {
  ASSIGN_OR_RETURN(const KeyValue entry, store.Get(catalog_keys::kCluster));
  ASSIGN_OR_RETURN(auto cluster, catalog_keys::Parse<wire::ClusterRecord>(entry));
  if (cluster.format_version() == catalog_keys::kFormatVersion) return absl::OkStatus();
  if (cluster.format_version() != catalog_keys::kOldestFormatVersion) {
    return absl::FailedPreconditionError(
        absl::StrCat("it has format version ", cluster.format_version(),
                     ", which this release cannot read; it was left untouched"));
  }
  RETURN_IF_ERROR(NameObjects(store));
  cluster.set_format_version(catalog_keys::kFormatVersion);
  Transaction transaction;
  transaction.Require(entry);
  transaction.Put(entry.key, cluster.SerializeAsString());
  return store.Commit(transaction);
}

}  // namespace ropewalk
