#pragma once

// Tells a bad block from a failed disk, and brings a failed disk back once it works again. Both go
// by reading a superblock. One thread uses it.

#include <functional>
#include <string>

#include "storage_agent/service/committer.h"

namespace ropewalk {

class FaultDetector {
 public:
  FaultDetector(const Superblock& superblock, Dispatcher& dispatcher, Committer& committer)
      : superblock_(EncodeSuperblock(superblock)),
        back_(superblock.geometry.backup_superblock()),
        dispatcher_(dispatcher),
        committer_(committer) {}

  // A read has failed. Calls `block_is_bad` if the disk otherwise answers, and else fails the disk.
  void ReadFailed(std::function<void()> block_is_bad) {
    if (!committer_.health().ok()) return;
    Probe(
        [this, block_is_bad = std::move(block_is_bad)](const absl::StatusOr<std::string>& sector) {
          sector.ok() ? block_is_bad() : committer_.Fail(sector.status());
        });
  }

  // Returns when to be called again.
  absl::Time Tick(absl::Time now) {
    constexpr absl::Duration kPause = absl::Seconds(1);
    if (committer_.health().ok() || probing_) {
      next_try_ = now + kPause;
      return absl::InfiniteFuture();
    }
    if (now < next_try_) return next_try_;
    probing_ = true;
    Probe([this](const absl::StatusOr<std::string>& sector) {
      probing_ = false;
      // Another disk may have been put in its place.
      if (sector.ok() && *sector == superblock_) committer_.Retry();
    });
    next_try_ = now + kPause;
    return absl::InfiniteFuture();
  }

 private:
  // Each end in turn, since either may be what is bad.
  void Probe(std::function<void(absl::StatusOr<std::string>)> done) {
    dispatcher_.ReadRaw(probes_++ % 2 * back_, kSectorBytes, std::move(done));
  }

  const std::string superblock_;
  const uint64_t back_;
  Dispatcher& dispatcher_;
  Committer& committer_;
  uint64_t probes_ = 0;
  bool probing_ = false;
  absl::Time next_try_;
};

}  // namespace ropewalk
