#include "mediator/admission/slots.h"

#include <algorithm>
#include <limits>

namespace ropewalk {
namespace {

// A block that has just begun, and what the device holds ahead of it, cannot be interrupted.
constexpr uint64_t kUninterruptibleBytes = kStoredBlockBytes + 3 * kMiB;
// For the network, and for threads to wake.
constexpr absl::Duration kTransit = absl::Milliseconds(30);
// Slots are charged the mean zone and a step of a sweep. A part of each window is set aside for the
// runs of bad luck, and gives the queue the freedom to make its sweeps.
constexpr int kWindowParts = 8;
constexpr absl::Duration kMostSetAside = absl::Seconds(1);

// The strands of one train that go to one disk.
struct TrainOnDisk {
  absl::Duration window_end;  // From the client's start.
  // They all get the same end, so that the disk's queue keeps them together.
  absl::Time slot_end = absl::InfinitePast();
};

absl::Duration BusTime(const DiskTime& disk, uint64_t length) {
  return disk.bus_share.is_zero() ? absl::ZeroDuration() : disk.bus_share.TimeFor(length);
}

// The block under way and the strand itself may each have to wait for the bus.
absl::Duration Guard(const DiskTime& disk) {
  return std::max(disk.cost->WorstCase(kUninterruptibleBytes) * disk.slowdown + 2 * disk.bus_wait,
                  BusTime(disk, kUninterruptibleBytes)) +
         kTransit;
}

absl::Duration Charge(const DiskTime& disk, uint64_t length, bool write) {
  return std::max(disk.cost->SweepCharge(StoredBytes(length), write) * disk.slowdown,
                  BusTime(disk, length));
}

absl::Duration ChargeWithoutSeek(const DiskTime& disk, uint64_t length) {
  return std::max(disk.cost->mean_rate().TimeFor(StoredBytes(length)) * disk.slowdown,
                  BusTime(disk, length));
}

// Finds a strand's slot in its window. Someone is waiting for the strands that open a stream, so
// they take the first fit. The rest take the last, which keeps the near future free for other
// streams to start and seek in.
BusyTree::Stretches FitIn(const BusyTree& tree, Stretch window, absl::Duration charge, bool opens) {
  const std::optional<Stretch> first = opens ? tree.FirstFit(window, charge) : std::nullopt;
  return first ? BusyTree::Stretches{*first} : tree.LastFitInParts(window, charge);
}

}  // namespace

absl::Duration Slots::LeastNotice(const DiskTime& disk, uint64_t length) {
  return (Guard(disk) + Charge(disk, length, false)) * kWindowParts / (kWindowParts - 1) + kTransit;
}

std::optional<size_t> Slots::Place(std::vector<Strand>& strands, const std::vector<DiskTime>& disks,
                                   const Placing& placing) {
  const absl::Time now = placing.now;
  const bool write = IsWrite(placing.request_class);
  std::vector<absl::Duration> guards;
  guards.reserve(disks.size());
  for (const DiskTime& disk : disks) guards.push_back(Guard(disk));

  absl::Time origin = now + placing.start;
  uint64_t sequence = placing.first_sequence;
  absl::btree_map<size_t, TrainOnDisk> train;  // The present one, by disk index.
  for (Strand& strand : strands) {
    const DiskTime& disk = disks[strand.disk_index];
    const absl::Time earliest = std::max(now, origin + strand.earliest);
    const bool opens = !write && strand.deadline == absl::ZeroDuration();
    if (opens && placing.first_bytes_by < placing.start) {
      strand.deadline = placing.first_bytes_by - placing.start;
    }
    const absl::Duration width = origin + strand.deadline - earliest;
    const absl::Duration guard =
        guards[strand.disk_index] + std::min(width / kWindowParts, kMostSetAside);

    // The first strand of a train on each disk pays for the seek, and the others share its window.
    if (!strand.joined) train.clear();
    const auto [entry, leads] =
        train.try_emplace(strand.disk_index, TrainOnDisk{earliest + width - guard - origin});
    TrainOnDisk& on_disk = entry->second;
    const Stretch window{std::max(earliest, disk.free_from), origin + on_disk.window_end};
    const absl::Duration charge = leads ? Charge(disk, strand.member_bytes, write)
                                        : ChargeWithoutSeek(disk, strand.member_bytes);

    BusyTree::Stretches slot = FitIn(*disk.tree, window, charge, opens);
    const absl::Time soonest = slot.empty() && placing.may_read_early ? now : earliest;
    const absl::Time usable = std::max(soonest, disk.free_from);
    if (soonest < earliest) slot = disk.tree->LastFitInParts({usable, window.end}, charge);
    if (slot.empty() && placing.may_slip) {
      const absl::Time end = disk.tree->EndOfFreeTime(usable, charge);
      slot = disk.tree->LastFitInParts({usable, end}, charge);
      origin += end - window.end;
    }
    if (slot.empty()) {
      KeepOnly(0, placing.first_sequence);
      return strand.disk_index;
    }

    for (const Stretch& part : slot) {
      disk.tree->Reserve(part);
      parts_.push_back(
          {sequence,
           disk.tree,
           part,
           {std::min(earliest, slot.back().start), std::max(window.end, slot.front().end)},
           strand.disk_index});
    }
    strand.earliest = std::max(soonest, std::min(earliest, slot.back().start - kTransit)) - now;
    strand.deadline += origin - now;
    strand.slot_start = slot.back().start - now;
    on_disk.slot_end = std::max(on_disk.slot_end, slot.front().end);
    strand.slot_end = on_disk.slot_end - now;
    ++sequence;
  }
  return std::nullopt;
}

std::optional<Slots::Moved> Slots::Move(const std::map<size_t, ColumnHome>& homes,
                                        uint64_t from_sequence, absl::Time now) {
  Moved moved;
  Slots taken;
  for (auto part = parts_.begin(); part != parts_.end();) {
    const Part first = *part;
    absl::Duration length;
    absl::Time start = absl::InfiniteFuture();
    for (; part != parts_.end() && part->sequence == first.sequence; ++part) {
      length += part->stretch.end - part->stretch.start;
      start = std::min(start, part->stretch.start);
    }
    const auto home = homes.find(first.column);
    // A job that has let a slot go by is about to be planned again.
    if (home == homes.end() || first.tree == nullptr || first.tree == home->second.tree ||
        first.sequence < from_sequence || start < now)
      continue;
    BusyTree* tree = home->second.tree;
    const BusyTree::Stretches slot =
        tree->LastFitInParts({std::max(first.window.start, now + kTransit), first.window.end},
                             length * home->second.cost_ratio);
    if (slot.empty()) {
      taken.KeepOnly(0, 0);
      return std::nullopt;
    }
    for (const Stretch& stretch : slot) {
      tree->Reserve(stretch);
      taken.parts_.push_back({first.sequence, tree, stretch, first.window, first.column});
    }
    moved.emplace_back(first.sequence, Stretch{slot.back().start, slot.front().end});
  }
  for (const auto& [sequence, slot] : moved) Release(sequence, sequence + 1);
  KeepOnly(0, std::numeric_limits<uint64_t>::max());
  parts_.insert(parts_.end(), taken.parts_.begin(), taken.parts_.end());
  std::ranges::stable_sort(parts_, {}, &Part::sequence);
  return moved;
}

void Slots::Release(uint64_t from_sequence, uint64_t to_sequence) {
  for (auto part = std::ranges::lower_bound(parts_, from_sequence, {}, &Part::sequence);
       part != parts_.end() && part->sequence < to_sequence; ++part) {
    if (part->tree != nullptr) std::exchange(part->tree, nullptr)->Release(part->stretch);
  }
}

void Slots::KeepOnly(uint64_t from_sequence, uint64_t to_sequence) {
  Release(0, from_sequence);
  Release(to_sequence, std::numeric_limits<uint64_t>::max());
  std::erase_if(parts_, [](const Part& part) { return part.tree == nullptr; });
}

}  // namespace ropewalk
