#include "storage_agent/store/profile_correction.h"

#include <algorithm>
#include <utility>

#include "common/check.h"
#include "storage_agent/device/measure.h"

namespace ropewalk {
namespace {

// A disk in use may have no room to time writes in. The old profile's writes did reach the platter,
// so their rate is kept.
double CorrectedWriteFactor(const DiskProfile& old, const DiskProfile& measured) {
  const double write_rate = DiskCost(old).mean_rate().bytes_per_second() / old.write_factor;
  const double read_rate = DiskCost(measured).mean_rate().bytes_per_second();
  return std::max(1.0, std::min(read_rate / write_rate, old.write_factor));
}

}  // namespace

bool ProfileNeedsCorrection(const Superblock& superblock) {
  const DiskGeometry& geometry = superblock.geometry;
  return !superblock.profile_excludes_cache &&
         IsLargeEnoughToEvictCache(geometry.data_end() - geometry.data_begin());
}

absl::StatusOr<Superblock> CorrectProfile(Device& device, const Clock& clock, Superblock superblock,
                                          const BlockStore& store) {
  StoredRanges stored;
  for (const auto& [key, place] : store.contents().blocks) {
    if (place.length > 0) stored[place.offset] = place.offset + StoredBytes(place.length);
  }
  const DiskGeometry& geometry = superblock.geometry;
  ASSIGN_OR_RETURN(DiskProfile profile, MeasureDiskInUse(device, clock, geometry.data_begin(),
                                                         geometry.data_end(), stored));
  // The device may have grown since it was formatted, but the zones are those of the layout.
  const double growth =
      static_cast<double>(profile.capacity_bytes) / static_cast<double>(geometry.disk_bytes);
  for (DiskProfile::Positioning& point : profile.positioning) point.distance *= growth;
  profile.capacity_bytes = geometry.disk_bytes;
  if (!stored.empty()) profile.write_factor = CorrectedWriteFactor(*superblock.profile, profile);

  superblock.profile = std::move(profile);
  superblock.profile_excludes_cache = true;
  RETURN_IF_ERROR(WriteSuperblock(device, superblock).status());
  return superblock;
}

}  // namespace ropewalk
