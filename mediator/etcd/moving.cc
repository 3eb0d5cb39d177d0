#include "mediator/etcd/moving.h"

#include <filesystem>
#include <map>

#include "absl/strings/match.h"
#include "mediator/catalog/catalog_file.h"
#include "mediator/catalog/keys.h"
#include "mediator/catalog/migration.h"
#include "mediator/etcd/etcd_store.h"

namespace ropewalk {
namespace {

// Long enough to outlast the lease of a mediator that has just died.
constexpr absl::Duration kCampaignPatience = absl::Seconds(6);

absl::StatusOr<std::shared_ptr<Leadership>> AwaitLeadership(const Election& election) {
  const absl::Time give_up = SteadyClock().Now() + kCampaignPatience;
  for (; SteadyClock().Now() < give_up; absl::SleepFor(absl::Milliseconds(20))) {
    if (auto leadership = election.leadership()) return leadership;
  }
  RETURN_IF_ERROR(election.etcd_status());
  return absl::FailedPreconditionError("a mediator is using this etcd; stop the mediators first");
}

}  // namespace

absl::StatusOr<MovedCatalog> MoveCatalogToEtcd(const std::string& path, EtcdOptions options,
                                               bool replace) {
  if (!std::filesystem::exists(path))
    return absl::NotFoundError("there is no catalog at " + Quoted(path));
  const absl::StatusOr<Descriptor> lock = LockCatalog(path);
  RETURN_IF_ERROR(InContext(Quoted(path), lock.status()));
  Etcd etcd(std::move(options));
  const Election election(etcd, "moving-the-catalog.invalid:0", [](const auto& /*candidates*/) {});
  ASSIGN_OR_RETURN(auto leadership, AwaitLeadership(election));
  ASSIGN_OR_RETURN(const auto target, OpenEtcdStore(etcd, std::move(leadership)));

  std::map<std::string, std::optional<std::string>> changes;
  RETURN_IF_ERROR(catalog_keys::ForEach(*target, "", [&](const KeyValue& entry) {
    changes[entry.key] = std::nullopt;
    if (replace || !absl::StartsWith(entry.key, catalog_keys::kDisks)) return absl::OkStatus();
    return absl::AlreadyExistsError("etcd holds a catalog already; --force replaces it");
  }));
  MovedCatalog moved;
  {
    ASSIGN_OR_RETURN(const auto source, OpenSqliteStore(path));
    RETURN_IF_ERROR(InContext(Quoted(path), MigrateCatalog(*source)));
    RETURN_IF_ERROR(catalog_keys::ForEach(*source, "", [&](const KeyValue& entry) {
      changes[entry.key] = entry.value;
      moved.titles += absl::StartsWith(entry.key, catalog_keys::kTitles) ? 1 : 0;
      return absl::OkStatus();
    }));
  }
  RETURN_IF_ERROR(target->Commit({.changes = {changes.begin(), changes.end()}}));
  ASSIGN_OR_RETURN(moved.kept_path, SetCatalogAside(path));
  return moved;
}

}  // namespace ropewalk
