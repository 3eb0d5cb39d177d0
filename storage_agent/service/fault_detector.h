// Tells a bad block from a failed disk, and brings a failed disk back once it works again. Both go
// by reading a superblock. One thread uses it.
#pragma once

#include <functional>
#include <string>

#include "storage_agent/service/committer.h"

namespace ropewalk {

class FaultDetector {
 public:
  // `dispatcher` and `committer` must outlive the detector.
  FaultDetector(const Superblock& superblock, Dispatcher& dispatcher, Committer& committer)
      : superblock_(EncodeSuperblock(superblock)),
        back_(superblock.geometry.backup_superblock()),
        dispatcher_(dispatcher),
        committer_(committer) {}

  // Finds out why a read has failed. If a superblock can be read, calls `block_is_bad`; otherwise
  // takes the disk out of service. Does nothing if it is out of service already.
  void ReadFailed(std::function<void()> block_is_bad) {
    if (!committer_.health().ok()) return;
    Probe(
        [this, block_is_bad = std::move(block_is_bad)](const absl::StatusOr<std::string>& sector) {
          sector.ok() ? block_is_bad() : committer_.Fail(sector.status());
        });
  }

  // While the disk is out of service, probes it about once a second and has the committer retry
  // when it answers. Returns when it should next be called, if nothing else happens.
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
  // Reads the front and the back superblock on alternate calls, since either may be the bad sector.
  void Probe(std::function<void(absl::StatusOr<std::string>)> done) {
    dispatcher_.ReadRaw(probes_++ % 2 * back_, kSectorBytes, std::move(done));
  }

  const std::string superblock_;
  const uint64_t back_;  // The offset of the backup superblock.
  Dispatcher& dispatcher_;
  Committer& committer_;
  uint64_t probes_ = 0;
  bool probing_ = false;
  absl::Time next_try_;
};

}  // namespace ropewalk
