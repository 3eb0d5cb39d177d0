#include "storage_agent/service/committer.h"

#include <algorithm>
#include <utility>

#include "common/errors.h"
#include "common/recording_pace.h"

namespace ropewalk {

void Committer::Sync(std::function<void(absl::Status)> done) {
  if (!health_.ok()) return done(health_);
  waiting_for_next_.push_back(std::move(done));
  CommitBy(absl::InfinitePast());
}

void Committer::SyncRecording(absl::Time deadline, std::function<void(absl::Status)> done) {
  if (!health_.ok()) return done(health_);
  waiting_for_next_.push_back(std::move(done));
  recording_waits_for_next_ = true;
  CommitBy(std::min(deadline, last_for_recording_ + kCommitPeriod));
}

absl::Time Committer::Tick(absl::Time now) {
  if (!health_.ok()) return absl::InfiniteFuture();
  if (commit_) {
    if (recording_waits_ || recording_waits_for_next_)
      dispatcher_.GiveMetadataDeadline(now + kCommitWindow);
    return absl::InfiniteFuture();
  }
  if (now < due_) return due_;
  recording_waits_ = std::exchange(recording_waits_for_next_, false);
  if (recording_waits_) last_for_recording_ = now;
  Begin();
  return absl::InfiniteFuture();
}

void Committer::Fail(const absl::Status& why) {
  if (!health_.ok()) return;
  health_ = InContext("it is out of service", why);
  mount_id_ = RandomId();
  for (const auto& done : std::exchange(waiting_for_next_, {})) done(health_);
}

void Committer::Retry() {
  if (commit_ || health_.ok()) return;
  store_.ForgetUnsynced();
  retrying_ = true;
  Begin();
}

void Committer::Begin() {
  due_ = absl::InfiniteFuture();
  write_status_ = absl::OkStatus();
  commit_ = store_.BeginCommit();
  waiting_for_this_ = std::exchange(waiting_for_next_, {});
  dispatcher_.Flush([this](const absl::Status& status) {
    // A write that failed meanwhile may have taken others with it.
    const absl::Status sound = status.ok() && !retrying_ ? health_ : status;
    sound.ok() ? WriteJournal() : Finish(sound);
  });
}

void Committer::WriteJournal() {
  const absl::string_view bytes = commit_->write.bytes;
  for (const uint64_t offset : commit_->write.offsets) {
    for (uint64_t at = 0; at < bytes.size(); at += kStoredBlockBytes) {
      ++open_writes_;
      dispatcher_.WriteRaw(
          offset + at, bytes.substr(at, kStoredBlockBytes), [this](const absl::Status& status) {
            write_status_.Update(status);
            if (--open_writes_ > 0) return;
            if (!write_status_.ok()) return Finish(write_status_);
            dispatcher_.Flush([this](const absl::Status& flushed) { Finish(flushed); });
          });
    }
  }
}

void Committer::Finish(const absl::Status& status) {
  if (!status.ok()) Fail(status);
  if (std::exchange(retrying_, false) && status.ok()) health_ = absl::OkStatus();
  if (health_.ok()) {
    store_.FinishCommit(*commit_);
    deleted_.insert(deleted_.end(), commit_->deleted.begin(), commit_->deleted.end());
  } else {
    store_.FailCommit(*commit_);
  }
  commit_.reset();
  for (const auto& done : std::exchange(waiting_for_this_, {})) done(health_);
}

}  // namespace ropewalk
