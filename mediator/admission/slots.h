// The slots that one job holds in the busy trees of its disks, and the way they are found. Pure.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "common/disk_cost.h"
#include "mediator/admission/busy_tree.h"
#include "mediator/planning/planner.h"

namespace ropewalk {

// One of a job's disks, as it behaves now.
struct DiskTime {
  BusyTree* tree = nullptr;  // Outlives every Slots that uses it.
  const DiskCost* cost = nullptr;
  double slowdown = 1;
  absl::Time free_from = absl::InfinitePast();  // When it will have made up its arrears.
  absl::Duration bus_wait;                      // For each other disk on its bus to move a block.
  ByteRate bus_share;  // Its rate when every disk on its bus is busy; zero for no limit.
};

// When a job's strands are wanted, and what may be done if they do not fit.
struct Placing {
  absl::Time now;
  absl::Duration start;  // From `now` to the client's start.
  RequestClass request_class = RequestClass::kRdl;
  uint64_t first_sequence = 0;
  // From `now` to the deadline of a read's first strands, if that is sooner than `start`.
  absl::Duration first_bytes_by = absl::InfiniteDuration();
  // A strand that does not fit may be read before its window, which takes a larger buffer.
  bool may_read_early = false;
  // Failing that, the strand and the rest of the job may be delayed, so that placing never fails.
  bool may_slip = false;
};

// Where a column of a job's object has gone.
struct ColumnHome {
  BusyTree* tree = nullptr;
  double cost_ratio = 1;  // The cost of a visit there, over that of one to the old disk.
};

class Slots {
 public:
  // Gives every strand a slot and counts its times from `now`. Or returns the disk index of the
  // first strand that does not fit, having reserved nothing; the strands are then spoilt.
  std::optional<size_t> Place(std::vector<Strand>& strands, const std::vector<DiskTime>& disks,
                              const Placing& placing);

  // Gives the strands from `from_sequence` on new slots in their windows, if their columns are
  // among `homes`. Returns those by sequence; or nothing, having changed nothing, if one does not
  // fit.
  using Moved = std::vector<std::pair<uint64_t, Stretch>>;
  std::optional<Moved> Move(const std::map<size_t, ColumnHome>& homes, uint64_t from_sequence,
                            absl::Time now);

  // Frees the slots of the strands from `from_sequence` up to, but not including, `to_sequence`.
  void Release(uint64_t from_sequence, uint64_t to_sequence);
  // Frees the slots of every strand outside that range.
  void KeepOnly(uint64_t from_sequence, uint64_t to_sequence);

  bool empty() const { return parts_.empty(); }

  // Returns the least time between asking for a strand of `length` and being sure to have it.
  static absl::Duration LeastNotice(const DiskTime& disk, uint64_t length);

 private:
  struct Part {
    uint64_t sequence = 0;
    BusyTree* tree = nullptr;  // Null once freed.
    Stretch stretch;
    Stretch window;
    size_t column = 0;
  };

  std::vector<Part> parts_;  // By sequence.
};

}  // namespace ropewalk
