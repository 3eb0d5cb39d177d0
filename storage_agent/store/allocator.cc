#include "storage_agent/store/allocator.h"

#include <algorithm>
#include <numeric>

#include "common/block_geometry.h"
#include "common/check.h"

namespace ropewalk {
namespace {

constexpr uint64_t kMostZones = 32;
constexpr uint64_t kFewestSlotsInZone = 4;

// Steps of about the golden section spread most evenly. The stride must also reach every zone.
size_t StrideThrough(size_t zones) {
  size_t stride = std::max<size_t>(1, zones * 382 / 1000);
  while (std::gcd(stride, zones) != 1) ++stride;
  return stride;
}

}  // namespace

Allocator::Allocator(uint64_t begin, uint64_t slot_count)
    : begin_(begin),
      slot_count_(slot_count),
      free_bytes_(capacity_bytes()),
      free_slots_by_zone_(std::clamp<uint64_t>(slot_count / kFewestSlotsInZone, 1, kMostZones)),
      zone_stride_(StrideThrough(free_slots_by_zone_.size())) {
  for (uint64_t slot = 0; slot < slot_count; ++slot) ZoneOf(slot).insert(slot);
}

std::optional<uint64_t> Allocator::Allocate(uint64_t bytes) {
  ROPEWALK_CHECK(bytes > 0 && bytes <= kStoredBlockBytes && bytes % kSectorBytes == 0);
  const auto best_fit = fragments_by_size_.lower_bound({bytes, 0});
  const std::optional<uint64_t> offset =
      best_fit != fragments_by_size_.end() ? best_fit->second : FreeSlotInNextZone();
  if (offset) ROPEWALK_CHECK(Claim(*offset, bytes));
  return offset;
}

std::optional<uint64_t> Allocator::AllocateInTrain(uint64_t owner) {
  auto train = trains_.find(owner);
  if (train == trains_.end()) {
    std::vector<uint64_t> slots = SetTrainAside();
    if (slots.empty()) return Allocate(kStoredBlockBytes);
    train = trains_.emplace(owner, std::move(slots)).first;
  }
  const uint64_t slot = train->second.back();
  train->second.pop_back();
  if (train->second.empty()) trains_.erase(train);
  free_bytes_ -= kStoredBlockBytes;
  return SlotStart(slot);
}

void Allocator::EndTrain(uint64_t owner) {
  const auto train = trains_.extract(owner);
  if (train.empty()) return;
  for (const uint64_t slot : train.mapped()) ZoneOf(slot).insert(slot);
}

bool Allocator::Claim(uint64_t offset, uint64_t bytes) {
  if (offset < begin_ || SlotOf(offset) >= slot_count_) return false;
  const uint64_t slot = SlotOf(offset);
  if (bytes == 0 || bytes > SlotStart(slot + 1) - offset) return false;

  uint64_t start = SlotStart(slot);
  uint64_t size = kStoredBlockBytes;
  if (ZoneOf(slot).erase(slot) == 0) {
    auto around = fragment_sizes_by_offset_.upper_bound(offset);
    if (around == fragment_sizes_by_offset_.begin()) return false;
    std::tie(start, size) = *--around;
    if (offset + bytes > start + size) return false;
    RemoveFragment(start, size);
  }
  AddFragment(start, offset - start);
  AddFragment(offset + bytes, start + size - offset - bytes);
  free_bytes_ -= bytes;
  return true;
}

void Allocator::Free(uint64_t offset, uint64_t bytes) {
  free_bytes_ += bytes;
  const uint64_t slot = SlotOf(offset);
  const auto after = fragment_sizes_by_offset_.find(offset + bytes);
  if (after != fragment_sizes_by_offset_.end() && SlotOf(after->first) == slot) {
    bytes += after->second;
    RemoveFragment(after->first, after->second);
  }
  auto before = fragment_sizes_by_offset_.lower_bound(offset);
  if (before != fragment_sizes_by_offset_.begin()) {
    const auto [start, size] = *--before;
    if (start + size == offset && SlotOf(start) == slot) {
      RemoveFragment(start, size);
      offset = start;
      bytes += size;
    }
  }
  if (bytes == kStoredBlockBytes) {
    ZoneOf(slot).insert(slot);
  } else {
    AddFragment(offset, bytes);
  }
}

uint64_t Allocator::capacity_bytes() const { return slot_count_ * kStoredBlockBytes; }
uint64_t Allocator::SlotOf(uint64_t offset) const { return (offset - begin_) / kStoredBlockBytes; }
uint64_t Allocator::SlotStart(uint64_t slot) const { return begin_ + slot * kStoredBlockBytes; }

absl::btree_set<uint64_t>& Allocator::ZoneOf(uint64_t slot) {
  return free_slots_by_zone_[slot * free_slots_by_zone_.size() / slot_count_];
}

absl::btree_set<uint64_t>* Allocator::NextZone() {
  for (size_t tried = 0; tried < free_slots_by_zone_.size(); ++tried) {
    auto& zone = free_slots_by_zone_[next_zone_];
    next_zone_ = (next_zone_ + zone_stride_) % free_slots_by_zone_.size();
    if (!zone.empty()) return &zone;
  }
  return nullptr;
}

std::optional<uint64_t> Allocator::FreeSlotInNextZone() {
  for (;; EndTrain(trains_.begin()->first)) {
    if (const auto* zone = NextZone()) return SlotStart(*zone->begin());
    if (trains_.empty()) return std::nullopt;
  }
}

std::vector<uint64_t> Allocator::SetTrainAside() {
  std::vector<uint64_t> slots;
  absl::btree_set<uint64_t>* zone = NextZone();
  if (zone == nullptr) return slots;
  for (auto slot = zone->begin(); slot != zone->end() && slots.size() < kBlocksInTrain; ++slot) {
    if (!slots.empty() && *slot != slots.back() + 1) slots.clear();
    slots.push_back(*slot);
  }
  if (slots.size() < kBlocksInTrain) slots = {*zone->begin()};
  for (const uint64_t slot : slots) zone->erase(slot);
  // Slots that lie apart keep the owner's count, so that its next train begins where it should.
  while (slots.size() < kBlocksInTrain && (zone = NextZone()) != nullptr)
    slots.push_back(zone->extract(zone->begin()).value());
  std::ranges::reverse(slots);
  return slots;
}

void Allocator::AddFragment(uint64_t offset, uint64_t bytes) {
  if (bytes == 0) return;
  fragment_sizes_by_offset_.emplace(offset, bytes);
  fragments_by_size_.emplace(bytes, offset);
}

void Allocator::RemoveFragment(uint64_t offset, uint64_t bytes) {
  fragment_sizes_by_offset_.erase(offset);
  fragments_by_size_.erase({bytes, offset});
}

}  // namespace ropewalk
