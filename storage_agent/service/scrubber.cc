#include "storage_agent/service/scrubber.h"

#include <algorithm>
#include <iterator>
#include "absl/strings/str_format.h"
#include "common/observe/log.h"

namespace ropewalk {
namespace {

// A restart repeats at most this much of a pass.
constexpr absl::Duration kMarkCommitDelay = absl::Seconds(30);

}  // namespace

Scrubber::Scrubber(const Superblock& superblock, const Clock& clock, BlockStore& store,
                   Dispatcher& dispatcher, Committer& committer, DiskMeters& meters,
                   CheckBlock check_block)
    : name_(HexId(Raw(superblock.disk))),
      superblock_(EncodeSuperblock(superblock)),
      back_superblock_(superblock.geometry.backup_superblock()),
      clock_(clock),
      store_(store),
      dispatcher_(dispatcher),
      committer_(committer),
      meters_(meters),
      check_block_(std::move(check_block)) {
  const DiskContents& contents = store.contents();
  blocks_checked_ =
      std::distance(contents.blocks.begin(), contents.blocks.lower_bound(contents.scrub.next));
}

void Scrubber::BeginIfDue(absl::Time today, absl::Duration period) {
  const ScrubMark mark = store_.contents().scrub;
  const bool new_disk = mark.began_unix_seconds == 0 && period > absl::ZeroDuration();
  // A calendar that has been put back must not put the next pass off.
  const absl::Duration since =
      absl::AbsDuration(today - absl::FromUnixSeconds(mark.began_unix_seconds));
  if (mark.running || (since < period && !new_disk)) return;
  store_.SetScrubMark({.running = !new_disk, .began_unix_seconds = absl::ToUnixSeconds(today)});
  committer_.CommitBy(clock_.Now() + kMarkCommitDelay);
  metadata_checked_ = false;
  blocks_checked_ = 0;
}

void Scrubber::Tick() {
  if (busy_ || !store_.contents().scrub.running || !committer_.health().ok()) return;
  busy_ = true;
  if (std::exchange(metadata_checked_, true)) return CheckNextBlock();
  CheckSuperblock(0, [this] {
    CheckSuperblock(back_superblock_, [this] { CheckJournal(store_.durable_journal(), 0); });
  });
}

std::optional<double> Scrubber::Progress() const {
  if (!store_.contents().scrub.running) return std::nullopt;
  const uint64_t blocks = std::max<uint64_t>(store_.contents().blocks.size(), blocks_checked_ + 1);
  return static_cast<double>(blocks_checked_) / static_cast<double>(blocks);
}

void Scrubber::CheckSuperblock(uint64_t offset, std::function<void()> then) {
  dispatcher_.ReadRaw(offset, kSectorBytes, [=, this](const absl::StatusOr<std::string>& sector) {
    if (sector.ok() && *sector == superblock_) return then();
    dispatcher_.WriteRaw(offset, superblock_, [=, this](const absl::Status& written) {
      written.ok() ? FoundBadMetadata() : committer_.Fail(written);
      then();
    });
  });
}

void Scrubber::CheckJournal(JournalExtent extent, uint64_t position) {
  const uint64_t length = std::min(kStoredBlockBytes, extent.bytes - position);
  busy_ = length > 0;
  if (!busy_) return;
  dispatcher_.ReadRaw(
      extent.offsets[0] + position, length, [=, this](absl::StatusOr<std::string> first) {
        dispatcher_.ReadRaw(
            extent.offsets[1] + position, length,
            [=, this, first = std::move(first)](const absl::StatusOr<std::string>& second) {
              const bool replaced = store_.durable_journal().generation != extent.generation;
              if (!replaced && first.ok() && first == second)
                return CheckJournal(extent, position + length);
              busy_ = false;
              if (replaced) return;
              store_.RewriteJournal();
              FoundBadMetadata();
            });
      });
}

void Scrubber::CheckNextBlock() {
  ScrubMark mark = store_.contents().scrub;
  const auto block = store_.contents().blocks.lower_bound(mark.next);
  if (block == store_.contents().blocks.end()) {
    store_.SetScrubMark({.began_unix_seconds = mark.began_unix_seconds});
    committer_.CommitBy(clock_.Now());
    LogInfo(absl::StrFormat("disk %s: scrubbed %d blocks, and %d are damaged", name_,
                            blocks_checked_, store_.damaged().size()));
    busy_ = false;
    return;
  }
  mark.next = {block->first.object, block->first.index + 1};
  check_block_(block->first, block->second, [this, mark, length = block->second.length] {
    busy_ = false;
    ++blocks_checked_;
    meters_.scrubbed.Increment(length);
    store_.SetScrubMark(mark);
    committer_.CommitBy(clock_.Now() + kMarkCommitDelay);
  });
}

void Scrubber::FoundBadMetadata() {
  meters_.checksum_errors.Increment();
  committer_.Sync([this](const absl::Status& synced) {
    if (synced.ok()) meters_.mended_metadata.Increment();
  });
}

}  // namespace ropewalk
