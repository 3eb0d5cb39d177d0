#pragma once

// Reads everything on a disk, one request at a time and in spare time. It mends superblocks and the
// journal itself; a block that fails is marked by the read, and mended by repair. Its place is kept
// in the journal, so a pass goes on after a restart. One thread uses it.

#include <functional>
#include <optional>
#include <string>

#include "storage_agent/service/committer.h"

namespace ropewalk {

class Scrubber {
 public:
  // Reads and checks a whole block.
  using CheckBlock = std::function<void(BlockKey, BlockPlace, std::function<void()> done)>;

  // The references outlive it.
  Scrubber(const Superblock& superblock, const Clock& clock, BlockStore& store,
           Dispatcher& dispatcher, Committer& committer, DiskMeters& meters,
           CheckBlock check_block);

  // Begins a pass if the last began `period` or longer ago. `today` is by the calendar's clock.
  void BeginIfDue(absl::Time today, absl::Duration period);
  // Takes the next step, unless one is under way.
  void Tick();
  // From 0 to 1, while a pass runs.
  std::optional<double> Progress() const;

 private:
  void CheckSuperblock(uint64_t offset, std::function<void()> then);
  // Compares the two copies from `position` on.
  void CheckJournal(JournalExtent extent, uint64_t position);
  void CheckNextBlock();
  void FoundBadMetadata();

  const std::string name_;
  const std::string superblock_;
  const uint64_t back_superblock_;
  const Clock& clock_;
  BlockStore& store_;
  Dispatcher& dispatcher_;
  Committer& committer_;
  DiskMeters& meters_;
  const CheckBlock check_block_;
  bool busy_ = false;
  bool metadata_checked_ = true;  // Mounting has done so.
  uint64_t blocks_checked_ = 0;
};

}  // namespace ropewalk
