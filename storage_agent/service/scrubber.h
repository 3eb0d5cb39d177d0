// Reads everything on a disk, one request at a time and in spare time. It mends superblocks and the
// journal itself; a block that fails is marked by the read, and mended by repair. Its place is kept
// in the journal, so a pass goes on after a restart. One thread uses it.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "storage_agent/service/committer.h"

namespace ropewalk {

class Scrubber {
 public:
  // Reads a whole block, marks it if it is damaged, and then calls `done`.
  using CheckBlock = std::function<void(BlockKey, BlockPlace, std::function<void()> done)>;

  // All the arguments that are references, except `superblock`, must outlive the scrubber.
  Scrubber(const Superblock& superblock, const Clock& clock, BlockStore& store,
           Dispatcher& dispatcher, Committer& committer, DiskMeters& meters,
           CheckBlock check_block);

  // Begins a pass if none is running and the last began at least `period` before `today`, which is
  // calendar time. A zero `period` begins one now. A new disk's first pass comes after one period.
  void BeginIfDue(absl::Time today, absl::Duration period);

  // Starts the pass's next read, unless no pass is running, a read is under way or the disk has
  // failed.
  void Tick();

  // Returns the fraction of the blocks that this pass has checked, or nothing if no pass is
  // running.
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
  bool metadata_checked_ = true;  // Starts true, because mounting has checked it.
  uint64_t blocks_checked_ = 0;
};

}  // namespace ropewalk
