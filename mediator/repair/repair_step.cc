#include "mediator/repair/repair_step.h"

#include <tuple>

namespace ropewalk {
namespace {

double Fullness(const DiskView& disk, uint64_t title_bytes) {
  return static_cast<double>(title_bytes) /
         static_cast<double>(std::max<uint64_t>(disk.capacity_bytes, 1));
}

std::optional<RepairStep::Kind> NeedOf(const ObjectLayout& layout, size_t column,
                                       const DiskViews& disks) {
  const DiskView& disk = disks.at(layout.disks[column]);
  if (disk.given_up) return RepairStep::Kind::kRebuild;
  if (!disk.staying()) return RepairStep::Kind::kDrain;
  if (disk.well() && layout.lacking.contains(column)) return RepairStep::Kind::kMend;
  return std::nullopt;
}

// Counts the other columns of the column's group that are at `agent`.
uint32_t NeighboursAt(const std::string& agent, const ObjectLayout& layout, size_t column,
                      const DiskViews& disks) {
  return layout.CountInGroup(column, [&](size_t other) {
    return other != column && disks.at(layout.disks[other]).agent == agent;
  });
}

// Whether moving the column to the new disk `to` is worth it. It never leaves the new disk fuller
// than the old, so moves come to an end.
bool MoveEvensFullness(const ObjectLayout& layout, size_t column, DiskId to,
                       const DiskViews& disks) {
  const DiskView& source = disks.at(layout.disks[column]);
  const DiskView& target = disks.at(to);
  const uint64_t bytes = layout.StoredBytesOn(column);
  return target.duty == wire::DiskRecord::FILLING && source.well() && !layout.Uses(to) &&
         bytes > 0 && std::ranges::count(layout.disks, layout.disks[column]) == 1 &&
         bytes <= source.title_bytes &&
         Fullness(target, target.title_bytes + bytes) <=
             Fullness(source, source.title_bytes - bytes) &&
         NeighboursAt(target.agent, layout, column, disks) <=
             NeighboursAt(source.agent, layout, column, disks);
}

// Chooses the disk for a column. It prefers one away from the agents of the stripe's other members,
// then one that the object does not use, and then the emptiest.
std::optional<DiskId> TargetFor(const ObjectLayout& layout, size_t column, RepairStep::Kind kind,
                                const DiskViews& disks, const IsDeleting& is_deleting) {
  std::optional<std::tuple<uint32_t, bool, double, DiskId>> best;
  for (const auto& entry : disks) {
    const DiskId id = entry.first;
    const DiskView& disk = entry.second;
    if (kind == RepairStep::Kind::kRebalance && !MoveEvensFullness(layout, column, id, disks))
      continue;
    if (!disk.well() || !disk.staying() || !disk.reconciled ||
        disk.free_bytes < layout.StoredBytesOn(column))
      continue;
    if (layout.CountInGroup(column, [&](size_t other) { return layout.disks[other] == id; }) > 0 ||
        is_deleting(layout.id, id))
      continue;
    const std::tuple rank(NeighboursAt(disk.agent, layout, column, disks), layout.Uses(id),
                          Fullness(disk, disk.title_bytes), id);
    if (!best || rank < *best) best = rank;
  }
  return best ? std::optional(std::get<DiskId>(*best)) : std::nullopt;
}

RepairStep ContinueMove(const CatalogObject::Move& move, const ObjectLayout& layout,
                        const DiskViews& disks) {
  const DiskView& target = disks.at(move.to);
  std::optional<RepairStep::Kind> need = NeedOf(layout, move.column, disks);
  // After a restart, a disk that was given up is at first only down.
  if (disks.at(layout.disks[move.column]).down()) need = RepairStep::Kind::kRebuild;
  if (!need && target.duty == wire::DiskRecord::FILLING) need = RepairStep::Kind::kRebalance;
  const bool no_room = target.well() && target.free_bytes == 0;
  if (!need || need == RepairStep::Kind::kMend || target.given_up || !target.staying() || no_room)
    return {RepairStep::Kind::kCancelMove, move.column, move.to};
  return {*need, move.column,
          target.well() && target.reconciled ? std::optional(move.to) : std::nullopt};
}

std::optional<RepairStep> Rebalancing(const ObjectLayout& layout, const DiskViews& disks,
                                      const IsDeleting& is_deleting) {
  std::optional<RepairStep> best;
  double fullest = 0;
  for (size_t column = 0; column < layout.disks.size(); ++column) {
    const DiskView& source = disks.at(layout.disks[column]);
    if (!source.well()) return std::nullopt;
    if (Fullness(source, source.title_bytes) <= fullest) continue;
    const std::optional<DiskId> target =
        TargetFor(layout, column, RepairStep::Kind::kRebalance, disks, is_deleting);
    if (!target) continue;
    best = {RepairStep::Kind::kRebalance, column, target};
    fullest = Fullness(source, source.title_bytes);
  }
  return best;
}

}  // namespace

std::optional<RepairStep> NextRepairStep(const CatalogObject& object, const DiskViews& disks,
                                         const IsDeleting& is_deleting) {
  const ObjectLayout& layout = object.layout;
  std::optional<RepairStep> best;
  if (object.move) best = ContinueMove(*object.move, layout, disks);
  for (size_t turn = 0; turn < layout.disks.size(); ++turn) {
    // Columns take turns, so that one that cannot be mended does not hold up the others for ever.
    const size_t column = (turn + object.revision) % layout.disks.size();
    const std::optional<RepairStep::Kind> need = NeedOf(layout, column, disks);
    if (!need || (object.move && need != RepairStep::Kind::kMend)) continue;
    const RepairStep step{*need, column,
                          need == RepairStep::Kind::kMend
                              ? layout.disks[column]
                              : TargetFor(layout, column, *need, disks, is_deleting)};
    const auto rank = [](const RepairStep& one) {
      return std::pair(one.target.has_value(), one.kind);
    };
    if (!best || rank(step) > rank(*best)) best = step;
  }
  const bool filling = !best && std::ranges::any_of(disks, [](const auto& disk) {
    return disk.second.duty == wire::DiskRecord::FILLING;
  });
  return filling ? Rebalancing(layout, disks, is_deleting) : best;
}

ObjectHealth HealthOf(const ObjectLayout& layout, const DiskViews& disks) {
  const auto down = [&](size_t column) { return disks.at(layout.disks[column]).down(); };
  const auto lost = [&](size_t column) { return down(column) || layout.lacking.contains(column); };
  ObjectHealth health;
  for (size_t column = 0; column < layout.disks.size(); ++column) {
    if (lost(column) || !disks.at(layout.disks[column]).staying())
      health.bytes_to_write += layout.StoredBytesOn(column);
    if (column % layout.redundancy.members() != 0 || layout.BlocksOn(column) == 0) continue;
    if (layout.CountInGroup(column, lost) > 0) health.degraded_stripes += layout.BlocksOn(column);
    health.unreadable |= layout.CountInGroup(column, down) > layout.redundancy.parity;
  }
  return health;
}

}  // namespace ropewalk
