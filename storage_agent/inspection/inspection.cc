#include "storage_agent/inspection/inspection.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "ropewalk/internal/v1/catalog.pb.h"
#include "storage_agent/device/blocking_io.h"
#include "storage_agent/device/disk_file.h"
#include "storage_agent/store/block_store.h"
#include "storage_agent/store/inventory.h"
#include "storage_agent/store/pieces.h"

namespace ropewalk {
namespace {

struct LoadedDisk {
  DiskFile file;
  std::unique_ptr<Device> device;
  Superblock superblock;
  std::optional<BlockStore> store;

  absl::Status Load(const std::string& path) {
    ASSIGN_OR_RETURN(file, OpenDiskFileToRead(path));
    device = MakePreadDevice(file);
    ASSIGN_OR_RETURN(superblock, ReadSuperblock(*device));
    if (!superblock.profile)
      return absl::NotFoundError("it was never fully formatted, and holds nothing");
    ASSIGN_OR_RETURN(store, BlockStore::Load(*device, superblock));
    return absl::OkStatus();
  }
};

absl::Status CheckBlock(Device& device, BufferPool& pool, BlockKey key, BlockPlace place) {
  const PieceRange range(key, place, 0, place.length);
  std::vector<Buffer> pieces;
  DeviceOp read{DeviceOp::Kind::kRead, 0, range.disk_offset()};
  for (uint64_t at = 0; at < range.stored_bytes(); at += kStoredPieceBytes) {
    read.buffers.push_back({pieces.emplace_back(pool.Acquire()).data(),
                            std::min(kStoredPieceBytes, range.stored_bytes() - at)});
  }
  RETURN_IF_ERROR(RunOps(device, {read}, 1));
  return range.Unpack(std::move(pieces)).status();
}

void CheckMetadata(const LoadedDisk& disk, DiskFindings& findings) {
  for (const uint64_t offset : {uint64_t{0}, disk.superblock.geometry.backup_superblock()}) {
    if (ReadSectors(*disk.device, offset, kSectorBytes).value_or("") ==
        EncodeSuperblock(disk.superblock))
      continue;
    findings.faults.push_back(
        {"", absl::StrFormat("the %s superblock is damaged", offset == 0 ? "front" : "back")});
  }
  if (const int records = disk.store->mended_records(); records > 0) {
    findings.faults.push_back(
        {"", absl::StrFormat("%d journal records are damaged in one copy", records)});
  }
}

// Returns the title of each object that has one.
std::map<ObjectId, std::string> CheckLabels(const DiskContents& contents, DiskFindings& findings) {
  std::map<ObjectId, std::string> titles;
  for (const auto& [object, encoded] : contents.labels) {
    wire::Label label;
    if (!label.ParseFromString(encoded) || label.object().title().empty()) continue;
    titles[object] = label.object().title();
    const absl::StatusOr<ObjectLayout> layout = FromWire(label.object());
    const uint64_t due = layout.ok() ? layout->BlocksAt(findings.disk) : 0;
    const auto [first, last] = BlocksOf(contents.blocks, object);
    const auto held = static_cast<uint64_t>(std::distance(first, last));
    if (held >= due) continue;
    findings.faults.push_back(
        {titles[object], absl::StrFormat("only %d of its %d blocks are here", held, due)});
  }
  return titles;
}

}  // namespace

absl::StatusOr<wire::DiskInventory> ReadInventory(const std::string& path) {
  LoadedDisk disk;
  RETURN_IF_ERROR(disk.Load(path));
  wire::DiskInventory inventory =
      MakeInventory(disk.store->contents(), {}, SIZE_MAX, /*with_labels=*/true);
  inventory.set_cluster_id(Raw(disk.superblock.cluster));
  inventory.set_disk_id(Raw(disk.superblock.disk));
  inventory.set_path(path);
  return inventory;
}

absl::StatusOr<DiskFindings> CheckDisk(const std::string& path) {
  LoadedDisk disk;
  RETURN_IF_ERROR(disk.Load(path));
  const DiskContents& contents = disk.store->contents();
  DiskFindings findings{disk.superblock.disk, contents.blocks.size()};
  CheckMetadata(disk, findings);
  std::map<ObjectId, std::string> titles = CheckLabels(contents, findings);

  std::vector<std::pair<BlockKey, BlockPlace>> sweep(contents.blocks.begin(),
                                                     contents.blocks.end());
  std::ranges::sort(sweep, {}, [](const auto& block) { return block.second.offset; });
  const auto pool = std::make_shared<BufferPool>();
  for (const auto& [key, place] : sweep) {
    findings.bytes += place.length;
    const absl::Status checked = CheckBlock(*disk.device, *pool, key, place);
    if (!checked.ok())
      findings.faults.push_back({titles[key.object], std::string(checked.message())});
  }
  return findings;
}

}  // namespace ropewalk
