#include "server/simulation/cluster.h"

#include "absl/strings/str_cat.h"
#include "common/check.h"

namespace ropewalk::sim {
namespace {

constexpr absl::Duration kHeartbeatPeriod = absl::Milliseconds(100);
constexpr uint64_t kSpareSlots = 64;

// The part of its machine's bus that a disk's queue counts on; zero for no limit.
ByteRate BusShareOf(const ClusterSpec& spec, size_t disk) {
  if (!spec.admission_knows_bus) return {};
  const size_t on_bus =
      std::min(spec.disks_a_machine, spec.disks - RoundDown(disk, spec.disks_a_machine));
  return BusShare(spec.bus_rate, on_bus);
}

}  // namespace

Cluster::Cluster(const ClusterSpec& spec, uint64_t stored_bytes, uint64_t seed)
    : spec_(spec), chance_(seed) {
  const uint64_t blocks =
      stored_bytes / kBlockBytes * spec.redundancy.members() / spec.redundancy.data;
  const uint64_t slots = blocks / spec.disks * 5 / 4 + kSpareSlots;
  DiskModel model = spec.disk;
  model.profile.capacity_bytes = slots * kStoredBlockBytes;
  const DiskCost told = DiskCost(model.profile).SlowedBy(1 / spec.overadmission);

  for (size_t number = 0; number < spec.disks; ++number) {
    disks_.emplace_back(events_, chance_, model, spec.policy, BusShareOf(spec, number));
    journals_.emplace_back(events_, disks_.back());
    allocators_.emplace_back(0, slots);
    admission_.AddDisk(DiskId{number}, absl::StrCat(number), told);
    if (spec.bus_rate.is_zero()) continue;
    if (number % spec.disks_a_machine == 0) buses_.emplace_back(events_, spec.bus_rate);
    disks_.back().drive().Attach(&buses_.back(), 0);
    if (spec.admission_knows_bus) {
      admission_.SetBus(DiskId{number}, absl::StrCat("machine ", buses_.size()), spec.bus_rate);
    }
  }
  events_.Every([] { return kHeartbeatPeriod; }, [this] { Heartbeat(); });
}

ObjectLayout Cluster::Place(PlacementRequest request) {
  std::vector<DiskRoom> rooms;
  rooms.reserve(spec_.disks);
  for (size_t number = 0; number < spec_.disks; ++number) {
    rooms.push_back({DiskId{number}, absl::StrCat(number / spec_.disks_a_machine), UINT64_MAX});
  }
  request.id = ObjectId{objects_};
  request.turn = objects_++;
  request.redundancy = spec_.redundancy;
  return PlaceObject(request, std::move(rooms)).value();
}

ObjectLayout Cluster::PlaceRecording() {
  ObjectLayout layout = Place({.recording = true});
  layout.appended = layout.growing = true;
  return layout;
}

StoredObject Cluster::Store(uint64_t size_bytes) {
  StoredObject object{Place({.size_bytes = size_bytes})};
  object.layout.in_trains = true;
  const ObjectLayout& layout = object.layout;
  for (uint64_t block = 0; block < layout.BlockOf(layout.stripe_count(), 0); ++block) {
    // A full disk here only means that the scaling was unlucky, so the block shares a place.
    Allocator& space = allocator(layout.disks[layout.DiskIndexOf(block)]);
    const uint64_t slots = space.capacity_bytes() / kStoredBlockBytes;
    object.block_offsets.push_back(space.free_bytes() > kSpareSlots / 2 * kStoredBlockBytes
                                       ? space.AllocateInTrain(Raw(layout.id)).value()
                                       : chance_.Below(slots) * kStoredBlockBytes);
  }
  for (const DiskId disk : layout.disks) allocator(disk).EndTrain(Raw(layout.id));
  return object;
}

std::pair<JobId, Verdict> Cluster::Admit(const ClientJob& job) {
  const JobId id{++offers_};
  const Consumer broker{
      offers_ % machines(), spec_.memory_bytes == 0 ? UINT64_MAX : spec_.memory_bytes,
      spec_.link_rate.is_zero() ? ByteRate::BytesPerSecond(1e18) : spec_.link_rate};
  Verdict verdict = admission_.Admit(id, job, broker, events_.now());
  if (verdict.refusal) {
    ++tally_.refused[verdict.refusal->kind()];
  } else {
    ++tally_.admitted;
  }
  return {id, std::move(verdict)};
}

double Cluster::ReservedRatio() const {
  double sum = 0;
  for (size_t number = 0; number < spec_.disks; ++number) {
    sum += admission_.ReservedRatio(DiskId{number});
  }
  return sum / static_cast<double>(spec_.disks);
}

double Cluster::BusyRatio() {
  absl::Duration busy;
  for (AgentDisk& agent : disks_) busy += agent.drive().busy();
  return absl::FDivDuration(busy, events_.now() - absl::UnixEpoch()) /
         static_cast<double>(spec_.disks);
}

void Cluster::Heartbeat() {
  for (const auto& [job, sequence] : finished_) admission_.StrandFinished(job, sequence);
  finished_.clear();
  for (size_t number = 0; number < spec_.disks; ++number) {
    const AgentDisk& agent = disks_[number];
    admission_.SetSlowdown(DiskId{number}, agent.slowdown());
    admission_.SetArrears(DiskId{number}, agent.hung() ? absl::ZeroDuration() : agent.arrears());
  }
}

}  // namespace ropewalk::sim
