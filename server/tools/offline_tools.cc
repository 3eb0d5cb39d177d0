// `ropewalkd check`, `recover` and `move-catalog`, which work on what no daemon has open.

#include <filesystem>
#include <fstream>
#include <future>

#include "absl/strings/str_format.h"
#include "common/values.h"
#include "mediator/etcd/moving.h"
#include "mediator/repair/recovery.h"
#include "server/simulation/table.h"
#include "server/tools/tool.h"
#include "storage_agent/inspection/inspection.h"

namespace ropewalk {
namespace {

constexpr uint32_t kInventoryVersion = 1;

ToolOption DisksArgument() {
  return {"DISK", "PATH", "Besides any given by --disk or --config", true};
}

std::vector<std::string> DisksGiven(const ToolArguments& arguments) {
  std::vector<std::string> paths = arguments.settings().disks;
  for (const std::string& path : arguments.All("DISK")) paths.push_back(path);
  if (!paths.empty()) return paths;
  const std::string usual = InDataDirectory(arguments.settings(), kDefaultDiskFile).value_or("");
  if (std::filesystem::exists(usual)) paths.push_back(usual);
  return paths;
}

absl::Status NoDisksGiven() {
  return absl::InvalidArgumentError("name the disks, or give --config");
}

absl::Status RunCheck(const ToolArguments& arguments) {
  const std::vector<std::string> paths = DisksGiven(arguments);
  if (paths.empty()) return NoDisksGiven();
  std::vector<std::future<absl::StatusOr<DiskFindings>>> checks;
  checks.reserve(paths.size());
  for (const std::string& path : paths)
    checks.push_back(std::async(std::launch::async, CheckDisk, path));

  const bool json = arguments.Has("--json");
  size_t unchecked = 0;
  sim::Table faults{{"path", "title", "fault"}};
  for (size_t i = 0; i < paths.size(); ++i) {
    const absl::StatusOr<DiskFindings> checked = checks[i].get();
    const DiskFindings findings =
        checked.value_or(DiskFindings{.faults = {{"", std::string(checked.status().message())}}});
    unchecked += checked.ok() ? 0 : 1;
    if (!json && checked.ok()) {
      absl::PrintF("%s: disk %s, %d blocks, %s, %s\n", Quoted(paths[i]), HexId(Raw(findings.disk)),
                   findings.blocks, FormatSize(findings.bytes),
                   findings.faults.empty() ? "sound" : "DAMAGED");
    }
    for (const auto& [title, what] : findings.faults) {
      faults.rows.push_back({paths[i], title, what});
      if (!json)
        absl::PrintF("%s: %s%s\n", Quoted(paths[i]),
                     title.empty() ? "" : "title " + Quoted(title) + ": ", what);
    }
  }
  if (json) absl::PrintF("%s\n", faults.Json());
  if (faults.rows.empty()) return absl::OkStatus();
  if (unchecked > 0) return absl::FailedPreconditionError("not every disk could be checked");
  return absl::DataLossError(
      absl::StrFormat("faults found: %d. Nothing was changed; `ropewalk disk scrub` on the running "
                      "server mends what parity allows",
                      faults.rows.size()));
}

absl::Status AddSaved(const std::string& path, wire::InventoryFile& all) {
  std::ifstream file(path, std::ios::binary);
  if (!file) return ErrnoStatus("cannot read " + Quoted(path));
  wire::InventoryFile saved;
  if (!saved.ParseFromIstream(&file) || saved.format_version() != kInventoryVersion) {
    return absl::FailedPreconditionError(
        Quoted(path) + " was not written by `ropewalkd recover --save` of this release");
  }
  all.MergeFrom(saved);
  return absl::OkStatus();
}

absl::Status Save(const wire::InventoryFile& all, const std::string& path) {
  if (std::filesystem::exists(path))
    return absl::AlreadyExistsError(Quoted(path) + " exists, and was left untouched");
  std::ofstream file(path, std::ios::binary);
  if (!all.SerializeToOstream(&file) || !file.flush())
    return ErrnoStatus("cannot write " + Quoted(path));
  absl::PrintF("Saved the labels of %d disks.\n", all.disks_size());
  return absl::OkStatus();
}

absl::Status RunRecover(const ToolArguments& arguments) {
  const std::vector<std::string> paths = DisksGiven(arguments);
  if (paths.empty() && !arguments.Has("--with")) return NoDisksGiven();
  wire::InventoryFile all;
  all.set_format_version(kInventoryVersion);
  for (const std::string& path : paths) {
    absl::StatusOr<wire::DiskInventory> disk = ReadInventory(path);
    const absl::Status read = InContext("disk " + Quoted(path), disk.status());
    if (absl::IsFailedPrecondition(read)) return read;
    if (disk.ok()) *all.add_disks() = *std::move(disk);
    if (!read.ok())
      absl::FPrintF(stderr, "ropewalkd: warning: %s; going on without it\n", read.message());
  }
  for (const std::string& path : arguments.All("--with")) RETURN_IF_ERROR(AddSaved(path, all));
  if (arguments.Has("--save")) return Save(all, arguments.One("--save"));

  ASSIGN_OR_RETURN(const RecoveredCatalog catalog,
                   RecoverCatalog({all.disks().begin(), all.disks().end()}));
  ASSIGN_OR_RETURN(const std::string path, InDataDirectory(arguments.settings(), kCatalogFile));
  ASSIGN_OR_RETURN(const std::string kept, InstallCatalog(catalog, path));
  absl::PrintF("Recovered %d titles from %d disks into %s.\n", catalog.titles.size(),
               all.disks_size(), Quoted(path));
  if (!kept.empty()) absl::PrintF("The catalog that was there is now %s.\n", Quoted(kept));
  if (!arguments.settings().etcd.empty())
    absl::PrintF("`ropewalkd move-catalog --force` puts it into etcd.\n");
  for (const wire::DiskRecord& disk : catalog.disks) {
    if (disk.missed_recovery())
      absl::PrintF("Titles also use disk %s, which was not given.\n", HexId(disk.id()));
  }
  for (const std::string& title : catalog.unreadable_titles)
    absl::PrintF("%s cannot be read without those disks.\n", Quoted(title));
  return absl::OkStatus();
}

absl::Status RunMoveCatalog(const ToolArguments& arguments) {
  const Settings& settings = arguments.settings();
  if (settings.etcd.empty()) return absl::InvalidArgumentError("give --etcd HOST:PORT");
  EtcdOptions etcd{.addresses = settings.etcd,
                   .prefix = settings.etcd_prefix.value_or(kDefaultEtcdPrefix)};
  if (!settings.etcd_tls.empty()) {
    ASSIGN_OR_RETURN(etcd.tls, rpc::ReadTlsFolder(settings.etcd_tls));
  }
  ASSIGN_OR_RETURN(const std::string path, InDataDirectory(settings, kCatalogFile));
  ASSIGN_OR_RETURN(const MovedCatalog moved,
                   MoveCatalogToEtcd(path, std::move(etcd), arguments.Has("--force")));
  absl::PrintF("Moved the catalog into etcd; titles: %d. Its file is now %s.\n", moved.titles,
               Quoted(moved.kept_path));
  return absl::OkStatus();
}

}  // namespace

Tool MoveCatalogTool() {
  return {"move-catalog",
          "Move the catalog in --data into --etcd, while no mediator runs",
          {{"--force", "", "Replace a catalog that is there"}},
          RunMoveCatalog,
          {},
          true};
}

Tool CheckTool() {
  return {"check",
          "Read stopped disks through, and list what is damaged; they are never written to",
          {DisksArgument(), JsonOption()},
          RunCheck,
          {},
          true};
}

Tool RecoverTool() {
  return {"recover",
          "Rebuild the catalog in --data from stopped disks; they are never written to",
          {DisksArgument(),
           {"--save", "FILE", "Only save these disks' labels, to carry to the mediator's machine"},
           {"--with", "FILE", "Also use labels saved on another machine; repeatable", true}},
          RunRecover,
          {},
          true};
}

}  // namespace ropewalk
