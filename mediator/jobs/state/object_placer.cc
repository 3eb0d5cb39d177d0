#include "mediator/jobs/state/object_placer.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "common/check.h"
#include "common/values.h"
#include "mediator/jobs/state/recording_terms.h"

namespace ropewalk {
namespace {

// A put that follows a delete waits this long for the space to come back.
constexpr absl::Duration kSpacePatience = absl::Seconds(3);

absl::Status DisksAreFull(const PlacementRequest& request, const std::vector<DiskRoom>& disks) {
  uint64_t free_bytes = 0;
  for (const DiskRoom& disk : disks) free_bytes += disk.free_bytes;
  if (!request.size_bytes) return absl::ResourceExhaustedError("the disks are full");
  const Redundancy redundancy = request.redundancy;
  const uint64_t needed = *request.size_bytes / redundancy.data * redundancy.members();
  return absl::ResourceExhaustedError(absl::StrCat(
      "the disks are too full for ", FormatSize(*request.size_bytes),
      redundancy.parity > 0 ? ", which is " + FormatSize(needed) + " with parity" : "", ": ",
      FormatSize(free_bytes), " is free",
      needed <= free_bytes ? ", but a title takes an equal part of each disk it uses" : ""));
}

// How many disks the default redundancy goes by. A failure does not quietly narrow the stripes of
// new titles, but neither does a dead disk and its replacement widen them.
size_t CountForDefault(const DiskViews& disks) {
  size_t up = 0;
  size_t staying = 0;
  size_t widest = 0;
  for (const auto& [id, disk] : disks) {
    if (!disk.staying()) continue;
    ++staying;
    up += disk.down() ? 0 : 1;
    if (disk.down()) widest = std::max<size_t>(widest, disk.widest_stripe);
  }
  return std::max(up, std::min(staying, widest));
}

// Returns the disks that are well. If those are too few for a stripe it adds slow ones, and then as
// many that are down as parity makes up for.
absl::StatusOr<std::vector<DiskRoom>> DisksToPlaceOn(const DiskViews& views,
                                                     Redundancy redundancy) {
  std::vector<DiskRoom> disks;
  uint64_t roomiest = 0;
  for (const auto& [id, view] : views) {
    if (!view.staying() || !view.well()) continue;
    disks.push_back({id, view.agent, view.free_bytes});
    roomiest = std::max(roomiest, view.free_bytes);
  }
  for (const auto& [id, view] : views) {
    if (view.staying() && view.health == v1::DiskStatus::SLOW &&
        disks.size() < redundancy.members())
      disks.push_back({id, view.agent, view.free_bytes});
  }
  const size_t online = disks.size();
  for (const auto& [id, view] : views) {
    if (view.staying() && view.down() && disks.size() < redundancy.members())
      disks.push_back({id, view.agent, roomiest});
  }
  if (online == 0) return absl::UnavailableError("no disk is online");
  if (online >= redundancy.data && disks.size() >= redundancy.members()) return disks;
  return absl::UnavailableError(absl::StrFormat(
      "redundancy %s needs %d disks with %d of them online, and there are %d with %d online",
      FormatRedundancy(redundancy), redundancy.members(), redundancy.data, disks.size(), online));
}

}  // namespace

Redundancy RedundancyOfNewTitles(std::optional<Redundancy> fixed, const DiskViews& disks) {
  return fixed.value_or(DefaultRedundancy(CountForDefault(disks)));
}

absl::StatusOr<ObjectLayout> ObjectPlacer::PlaceWrite(PlacementRequest request) {
  request.turn = request.keep_together ? Raw(request.id) : titles_placed_++;
  return Place(request);
}

absl::StatusOr<ClientJob> ObjectPlacer::PlaceRecording(const v1::RecordingTerms& terms) {
  PlacementRequest placement{.recording = true, .turn = titles_placed_++};
  if (PlannedBytes(terms) > 0) placement.size_bytes = PlannedBytes(terms);
  ASSIGN_OR_RETURN(ObjectLayout layout, Place(placement));
  return RecordingJob(terms, std::move(layout));
}

absl::StatusOr<ClientJob> ObjectPlacer::PlaceBooked(const Booking& booking) {
  RETURN_IF_ERROR(CheckDisksHaveJoined());
  const auto gone = [&](DiskId disk) {
    const DiskView view = roster_.Find(disk, clock_.Now()).value_or(DiskView());
    return view.down() || !view.staying();
  };
  if (std::ranges::none_of(booking.terms.layout.disks, gone)) return booking.terms;
  v1::RecordingTerms unsized = booking.record.terms();
  unsized.clear_duration_seconds();
  return PlaceRecording(unsized);
}

absl::Status ObjectPlacer::CheckDisksHaveJoined() const {
  if (!roster_.IsAwaitingAgents(clock_.Now())) return absl::OkStatus();
  return absl::UnavailableError("the disks are still joining");
}

bool ObjectPlacer::SurelyFits(const ObjectLayout& layout, const DiskViews& views) const {
  for (size_t column = 0; column < layout.disks.size(); ++column) {
    const DiskId disk = layout.disks[column];
    const DiskView& view = views.at(disk);
    if (!view.down() && layout.StoredBytesOn(column) + unreported_.BytesOn(disk) > view.free_bytes)
      return false;
  }
  return true;
}

absl::StatusOr<ObjectLayout> ObjectPlacer::Place(PlacementRequest request) {
  RETURN_IF_ERROR(CheckDisksHaveJoined());
  const absl::Time patience_ends = absl::Now() + kSpacePatience;
  for (;;) {
    const DiskViews views = space_.UnpromisedRoom(clock_.Now());
    request.redundancy = RedundancyOfNewTitles(redundancy_, views);
    ASSIGN_OR_RETURN(const std::vector<DiskRoom> disks, DisksToPlaceOn(views, request.redundancy));
    if (std::optional<ObjectLayout> layout = PlaceObject(request, disks)) {
      // If the fit depends on space that a write may just have taken, the next reports decide.
      if (request.size_bytes && !SurelyFits(*layout, views) &&
          !reported_.WaitWithDeadline(&mutex_, patience_ends))
        continue;
      for (size_t column = 0; column < layout->disks.size(); ++column) {
        if (views.at(layout->disks[column]).down()) layout->lacking.insert(column);
      }
      return *std::move(layout);
    }
    const bool space_is_coming = std::ranges::any_of(
        disks, [&](const DiskRoom& disk) { return !collector_.DeletionsFor(disk.id).empty(); });
    if (!space_is_coming || reported_.WaitWithDeadline(&mutex_, patience_ends)) {
      return DisksAreFull(request, disks);
    }
  }
}

}  // namespace ropewalk
