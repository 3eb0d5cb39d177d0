#include "storage_agent/store/superblock.h"

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "common/rpc/wire.h"
#include "common/values.h"
#include "ropewalk/internal/v1/disk.pb.h"
#include "storage_agent/device/blocking_io.h"
#include "storage_agent/store/checksum.h"

namespace ropewalk {
namespace {

absl::StatusOr<Superblock> DecodeSuperblock(const Record& record, uint64_t device_bytes) {
  if (record.version != kDiskFormatVersion) {
    return absl::FailedPreconditionError(
        absl::StrFormat("it has disk format %d, and this release knows only %d; it was left "
                        "untouched",
                        record.version, kDiskFormatVersion));
  }
  wire::Superblock message;
  if (!message.ParseFromString(record.body) || message.journal_bytes() < kSectorBytes ||
      message.journal_bytes() > message.disk_bytes() / 8 || message.disk_bytes() < 16 * kMiB ||
      (message.journal_bytes() | message.disk_bytes()) % kSectorBytes != 0) {
    return absl::DataLossError("its superblock makes no sense");
  }
  if (message.disk_bytes() > device_bytes) {
    return absl::DataLossError(absl::StrFormat("it was formatted at %s, and is now only %s",
                                               FormatSize(message.disk_bytes()),
                                               FormatSize(device_bytes)));
  }
  Superblock superblock{ClusterId{message.cluster_id()},
                        DiskId{message.disk_id()},
                        {message.disk_bytes(), message.journal_bytes()}};
  if (message.has_profile()) {
    ASSIGN_OR_RETURN(superblock.profile, FromWire(message.profile()));
  }
  superblock.profile_excludes_cache = message.profile_excludes_cache();
  return superblock;
}

// A disk that was ours and has since been given a file system may keep our last sector. The backup
// counts only if one of the first two sectors, which any other owner overwrites, is still ours.
bool FrontIsOurs(Device& device) {
  for (const uint64_t offset : {uint64_t{0}, kSectorBytes}) {
    const absl::StatusOr<std::string> sector = ReadSectors(device, offset, kSectorBytes);
    if (sector.ok() && RecordBytes(*sector)) return true;
  }
  return false;
}

}  // namespace

absl::StatusOr<Superblock> ReadSuperblock(Device& device) {
  const absl::StatusOr<std::string> front = ReadSectors(device, 0, kSectorBytes);
  if (const auto record = UnframeRecord(front.value_or(""), 0)) {
    return DecodeSuperblock(*record, device.size_bytes());
  }
  if (!FrontIsOurs(device)) {
    RETURN_IF_ERROR(front.status());
    return absl::NotFoundError("it is not a Ropewalk disk");
  }
  ASSIGN_OR_RETURN(const std::string back,
                   ReadSectors(device, device.size_bytes() - kSectorBytes, kSectorBytes));
  if (const auto record = UnframeRecord(back, 0)) {
    return DecodeSuperblock(*record, device.size_bytes());
  }
  return absl::DataLossError("both copies of its superblock are damaged; it was left untouched");
}

std::string EncodeSuperblock(const Superblock& superblock) {
  wire::Superblock message;
  message.set_cluster_id(Raw(superblock.cluster));
  message.set_disk_id(Raw(superblock.disk));
  message.set_disk_bytes(superblock.geometry.disk_bytes);
  message.set_journal_bytes(superblock.geometry.journal_bytes);
  if (superblock.profile) *message.mutable_profile() = ToWire(*superblock.profile);
  message.set_profile_excludes_cache(superblock.profile_excludes_cache);
  std::string bytes = FrameRecord(message.SerializeAsString(), 0);
  ROPEWALK_CHECK(bytes.size() == kSectorBytes);
  return bytes;
}

absl::StatusOr<int> WriteSuperblock(Device& device, const Superblock& superblock) {
  const std::string bytes = EncodeSuperblock(superblock);

  int differed = 0;
  for (const uint64_t offset : {uint64_t{0}, superblock.geometry.backup_superblock()}) {
    if (ReadSectors(device, offset, kSectorBytes).value_or("") == bytes) continue;
    ++differed;
    RETURN_IF_ERROR(WriteSectors(device, offset, bytes));
    RETURN_IF_ERROR(FlushDevice(device));
  }
  return differed;
}

}  // namespace ropewalk
