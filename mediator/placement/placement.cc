#include "mediator/placement/placement.h"

#include <algorithm>
#include <map>
#include <tuple>

namespace ropewalk {
namespace {

// Cutting a small object finer than this costs more in seeks than it spreads in load.
constexpr uint64_t kWidestSmallObject = 8;

// The first disk of each agent, then the second of each, and so on.
void InterleaveAgents(std::vector<DiskRoom>& disks) {
  std::ranges::sort(disks, {}, &DiskRoom::id);
  std::map<std::string, size_t> seen;
  std::map<DiskId, size_t> round;
  for (const DiskRoom& disk : disks) round[disk.id] = seen[disk.agent]++;
  std::ranges::sort(disks, [&](const DiskRoom& a, const DiskRoom& b) {
    return std::tie(round[a.id], a.agent) < std::tie(round[b.id], b.agent);
  });
}

// Agents with more disks than the others leave runs at the end of the interleaving.
void SpreadGroups(std::vector<DiskRoom>& disks, size_t members) {
  std::map<std::string, size_t> in_group;
  for (auto next = disks.begin(); next != disks.end() && members > 1; ++next) {
    if ((next - disks.begin()) % members == 0) in_group.clear();
    const auto best = std::ranges::min_element(
        next, disks.end(), {}, [&](const DiskRoom& disk) { return in_group[disk.agent]; });
    std::rotate(next, best, best + 1);
    ++in_group[next->agent];
  }
}

ObjectLayout StripeOver(const PlacementRequest& request, const std::vector<DiskRoom>& disks) {
  ObjectLayout layout{request.id, request.size_bytes.value_or(0)};
  layout.redundancy = request.redundancy;
  const uint64_t members = request.redundancy.members();
  const bool spares_one = request.redundancy.parity > 0 && disks.size() > members;
  uint64_t groups = (disks.size() - (spares_one ? 1 : 0)) / members;
  if (request.size_bytes) {
    const uint64_t widest = std::max<uint64_t>(kWidestSmallObject / members, 1);
    const uint64_t parts = request.keep_together ? 1 : std::min(groups, widest);
    const uint64_t part = DivideRoundingUp(layout.size_bytes, parts * request.redundancy.data);
    layout.block_bytes =
        std::clamp(RoundUp(std::min(part, kBlockBytes), kSectorBytes), kSectorBytes, kBlockBytes);
    groups = std::clamp<uint64_t>(layout.stripe_count(), 1, groups);
  }
  if (request.recording) {
    groups = 1;
    layout.block_bytes = kBlockBytes;
    // Its last block keeps a whole slot while it grows.
    layout.size_bytes = RoundUp(layout.size_bytes, layout.stripe_bytes());
  }
  const uint64_t width = groups * members;
  for (size_t i = 0; i < width; ++i) layout.disks.push_back(disks[i].id);
  return layout;
}

}  // namespace

Redundancy DefaultRedundancy(size_t disks) {
  if (disks <= 1) return {1, 0};
  if (disks <= 10) return {static_cast<uint32_t>(std::min<size_t>(disks - 1, 4)), 1};
  return {8, 2};
}

std::optional<ObjectLayout> PlaceObject(const PlacementRequest& request,
                                        std::vector<DiskRoom> disks) {
  if (disks.empty()) return std::nullopt;
  InterleaveAgents(disks);
  std::ranges::rotate(disks, disks.begin() + static_cast<ptrdiff_t>(request.turn % disks.size()));
  // A stream of unknown length ends when any of its disks fills, so it avoids the nearly full.
  const uint64_t roomiest = std::ranges::max(disks, {}, &DiskRoom::free_bytes).free_bytes;
  if (request.size_bytes && *request.size_bytes / disks.size() > roomiest) return std::nullopt;
  const uint64_t open_ended_part =
      std::max(request.recording ? kStoredBlockBytes : kSectorBytes, roomiest / 16);

  while (disks.size() >= request.redundancy.members()) {
    SpreadGroups(disks, request.redundancy.members());
    ObjectLayout layout = StripeOver(request, disks);
    bool fits = true;
    for (size_t i = 0; i < layout.disks.size(); ++i) {
      fits &=
          (request.size_bytes ? layout.StoredBytesOn(i) : open_ended_part) <= disks[i].free_bytes;
    }
    if (fits) return layout;
    disks.erase(std::ranges::min_element(disks, {}, &DiskRoom::free_bytes));
  }
  return std::nullopt;
}

}  // namespace ropewalk
