// Cuts a client-job into strands and gives each the window that the client's circular buffer
// allows (Long and Thakur, "Scheduling Real-Time Disk Transfers for Continuous Media
// Applications"). It knows nothing of other jobs. Pure.
#pragma once

#include <cstdint>
#include <vector>

#include "common/object_layout.h"
#include "common/request_class.h"
#include "mediator/planning/demand.h"

namespace ropewalk {

// What a job needs of its broker's processor. Only the broker can know, so it states this itself.
// Shares are fractions of what it may promise.
struct ProcessorClaim {
  double share = 0;
  double reserved = 0;   // What the broker's other jobs hold.
  bool lagging = false;  // The broker is behind with its work, whatever the shares say.
};

// What a client asks for: to read or write these objects, in this class, at these times.
struct ClientJob {
  ObjectLayout layout;
  RequestClass request_class = RequestClass::kRnn;
  ByteRate rate;  // The long-run rate of a class with deadlines.
  Demand demand;
  absl::Duration start;      // From now; zero for as soon as possible.
  uint64_t visit_bytes = 0;  // The most to read in one visit; zero lets the planner choose.
  // Disks that are set aside, and that parity stands in for. The job holds its seat on them all the
  // same, as if they were well, for when they come back.
  std::vector<DiskId> excused;
  bool may_seek = false;     // Admission keeps time free for its seeks.
  bool keeps_start = false;  // It is under way, so `start` is exact.

  // An edit's further objects, and how much of it lies in each part, `layout` included.
  std::vector<ObjectLayout> further_parts;
  std::vector<double> weights = {1};

  // For a reader that seeks to each segment in turn and takes it whole: how long one plays.
  absl::Duration segment;
  ProcessorClaim processor;

  // The number of objects that the job spans. Part 0 is `layout`.
  size_t parts() const { return 1 + further_parts.size(); }
  const ObjectLayout& Part(size_t part) const {
    return part == 0 ? layout : further_parts[part - 1];
  }
  // Returns the disks of every part, one part after another.
  std::vector<DiskId> Columns() const;
  bool IsExcused(DiskId disk) const { return std::ranges::count(excused, disk) > 0; }
  // A recording has no strands: it takes a little of every period.
  bool is_recording() const { return IsWrite(request_class) && layout.growing; }
};

// One visit to one disk. With redundancy a stretch of the object is a strand for each member of its
// stripe, one after the other and all with the same window. A read needs only `data` of them.
struct Strand {
  uint64_t offset = 0;  // An address, as AddressOf makes it.
  uint64_t length = 0;
  size_t disk_index = 0;      // Among the job's columns.
  uint64_t member_bytes = 0;  // What this disk transfers.

  // The planner counts these from the client's start, and admission from the moment of asking.
  // A read that fits in the empty buffer may be done before the start: its `earliest` is -infinity.
  absl::Duration earliest;
  absl::Duration deadline;
  // It is in a train with the strand before it, and is asked for together with that one. Then it
  // needs no seek if an earlier strand of the train is on its disk.
  bool joined = false;
  // Set by admission.
  absl::Duration slot_start;
  absl::Duration slot_end;
};

// How much a read takes from a disk at a time. Longer visits spend memory to save seeks.
enum class VisitLength {
  kShort,  // At most a quarter of a block.
  kBlock,  // At most a block.
  // A train of blocks; CanReadInTrains must hold. The stream must first get further ahead, so it
  // begins block by block: for a few seconds, or for a minute if the near future is precious.
  kTrainSoon,
  kTrainLater,
};

constexpr bool IsTrain(VisitLength length) {
  return length == VisitLength::kTrainSoon || length == VisitLength::kTrainLater;
}

struct Plan {
  std::vector<Strand> strands;  // In the order of use.
  uint64_t buffer_bytes = 0;
  uint64_t parity_bytes = 0;  // Memory beside the buffer, for one visit's parity.
  // Visits to stripes, once the first small reads are past.
  double visits_per_second = 0;
  absl::Duration start;  // Set by admission.
  VisitLength visit_length = VisitLength::kBlock;
  double joined_per_second = 0;  // How many of `visits_per_second` need no seek.
};

// Returns the job's strands with their windows, and the buffer that they need; there are no slots
// yet. The buffer is at least `least_buffer_bytes`: a job that is planned again keeps the one it
// has.
Plan PlanStrands(const ClientJob& job, VisitLength length = VisitLength::kBlock,
                 uint64_t least_buffer_bytes = 0);

// Returns the buffer that PlanStrands would give the job, which is not a recording, without
// planning its strands.
uint64_t BufferBytes(const ClientJob& job, VisitLength length);

// Returns whether the job reads one object that lies in trains, a whole block at a time, and may go
// on for long enough to gain by trains.
bool CanReadInTrains(const ClientJob& job);

// For a read whose strands admission has moved ahead of their windows, or whose start it has put
// back: has each asked for no later than the next, and makes the buffer hold them.
void MakeRoomForEarlyReads(const ClientJob& job, Plan& plan);

// Returns how much of the object the job moves at a time, in the steady state.
uint64_t VisitBytes(const ClientJob& job, size_t part = 0,
                    VisitLength length = VisitLength::kBlock);

}  // namespace ropewalk
