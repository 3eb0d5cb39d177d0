#include "storage_agent/service/committer.h"

#include <algorithm>
#include <utility>

#include "common/errors.h"

namespace ropewalk {

void Committer::Sync(std::function<void(absl::Status)> done) {
  if (!health_.ok()) return done(health_);
  waiting_for_next_.push_back(std::move(done));
  CommitBy(absl::InfinitePast());
}

absl::Time Committer::Tick(absl::Time now) {
  if (commit_ || !health_.ok()) return absl::InfiniteFuture();
  if (now < due_) return due_;
  due_ = absl::InfiniteFuture();
  commit_ = store_.BeginCommit();
  waiting_for_this_ = std::exchange(waiting_for_next_, {});
  dispatcher_.Flush(
      [this](const absl::Status& status) { status.ok() ? WriteJournal() : Finish(status); });
  return absl::InfiniteFuture();
}

void Committer::WriteJournal() {
  const std::string& bytes = commit_->write.bytes;
  for (const uint64_t offset : commit_->write.offsets) {
    for (uint64_t at = 0; at < bytes.size(); at += kStoredBlockBytes) {
      Transfer transfer{{.request_class = RequestClass::kWnn,
                         .offset = offset + at,
                         .length = std::min(kStoredBlockBytes, bytes.size() - at)}};
      transfer.fill = [&bytes, at](uint64_t piece, char* stored) {
        bytes.copy(stored, kStoredPieceBytes, at + piece * kStoredPieceBytes);
      };
      transfer.done = [this](const absl::Status& status, std::vector<Buffer>) {
        write_status_.Update(status);
        if (--open_writes_ > 0) return;
        if (!write_status_.ok()) return Finish(write_status_);
        dispatcher_.Flush([this](const absl::Status& flushed) { Finish(flushed); });
      };
      ++open_writes_;
      dispatcher_.Add(std::move(transfer));
    }
  }
}

void Committer::Finish(const absl::Status& status) {
  if (status.ok()) {
    store_.FinishCommit(*commit_);
    deleted_.insert(deleted_.end(), commit_->deleted.begin(), commit_->deleted.end());
  } else {
    health_ = InContext("it takes no writes until its agent restarts, as a commit failed", status);
    for (const auto& done : std::exchange(waiting_for_next_, {})) done(health_);
  }
  commit_.reset();
  for (const auto& done : std::exchange(waiting_for_this_, {})) done(health_);
}

}  // namespace ropewalk
