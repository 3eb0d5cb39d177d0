#include "mediator/jobs/state/space_ledger.h"

#include <algorithm>

#include "mediator/jobs/state/recording_terms.h"

namespace ropewalk {
namespace {

// Held on each disk, so that a recording that fills them can still be given its index.
constexpr uint64_t kIndexRoomBytes = 512 * kKiB;
constexpr double kIndexRoomBytesPerSecond = 1024;

}  // namespace

DiskViews SpaceLedger::UnpromisedRoom(absl::Time now) const {
  DiskViews views = roster_.Views(now);
  for (const auto& [disk, held] : HeldForRecordings())
    views[disk].free_bytes -= std::min(views[disk].free_bytes, held);
  for (const Job* job : jobs_.Writers()) {
    if (job->is_recording() || job->is_sealed() || job->bytes_done() >= job->bytes_total())
      continue;
    const ObjectLayout& layout = job->terms().layout;
    const uint64_t promised =
        (job->bytes_total() - job->bytes_done()) / (layout.groups() * layout.redundancy.data);
    for (const DiskId disk : layout.disks)
      views[disk].free_bytes -= std::min(views[disk].free_bytes, promised);
  }
  return views;
}

wire::SetAside SpaceLedger::SetAside(absl::Time now) const {
  wire::SetAside aside = roster_.SetAside(now);
  for (const auto& [disk, bytes] : HeldForRecordings())
    (*aside.mutable_held_bytes())[Raw(disk)] = bytes;
  return aside;
}

std::map<DiskId, uint64_t> SpaceLedger::HeldForRecordings() const {
  std::map<DiskId, uint64_t> held;
  const auto hold = [&](const ObjectLayout& layout, uint64_t bytes, double seconds) {
    const auto index_room =
        kIndexRoomBytes + static_cast<uint64_t>(seconds * kIndexRoomBytesPerSecond);
    for (const DiskId disk : layout.disks)
      held[disk] +=
          RoundUp(StoredBytes(bytes / layout.redundancy.data), kStoredBlockBytes) + index_room;
  };
  for (const auto& [id, booking] : bookings_.all()) {
    const v1::RecordingTerms& terms = booking.record.terms();
    if (booking.is_waiting())
      hold(booking.terms.layout, PlannedBytes(terms), terms.duration_seconds());
  }
  for (const Job* job : jobs_.Writers()) {
    const std::optional<wire::RecordingReport>& report = job->report();
    if (!report || job->is_sealed()) continue;
    const uint64_t begun = RoundUp(job->bytes_done(), job->terms().layout.stripe_bytes());
    hold(job->terms().layout, job->bytes_total() - std::min(job->bytes_total(), begun),
         report->media().duration_seconds());
  }
  return held;
}

}  // namespace ropewalk
