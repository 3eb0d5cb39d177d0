#include "mediator/disks/label_writer.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "common/observe/log.h"
#include "common/rpc/internal_methods.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kRound = absl::Milliseconds(200);
constexpr absl::Duration kLongestWait = absl::Seconds(10);
constexpr absl::Duration kPauseAfterError = absl::Seconds(1);
constexpr absl::Duration kWriteTimeout = absl::Minutes(1);

}  // namespace

LabelWriter::LabelWriter(const Clock& clock, Catalog& catalog, const DiskRoster& roster,
                         rpc::Directory& agents)
    : clock_(clock), catalog_(catalog), roster_(roster), agents_(agents), thread_([this] {
        Run();
      }) {}

LabelWriter::~LabelWriter() {
  {
    absl::MutexLock lock(&state_->mutex);
    state_->stopping = state_->woken = true;
  }
  thread_.join();
}

void LabelWriter::CatchUp() {
  const uint64_t revision = catalog_.revision();
  State& state = *state_;
  absl::MutexLock lock(&state.mutex);
  state.woken = true;
  // A round that is under way may have missed a disk that has just joined.
  const auto caught_up = [&, round = state.rounds]() ABSL_NO_THREAD_SAFETY_ANALYSIS {
    return state.rounds > round && std::ranges::all_of(state.disks, [&](const auto& disk) {
             return !disk.second.working || disk.second.covered >= revision;
           });
  };
  if (!state.mutex.AwaitWithTimeout(absl::Condition(&caught_up), kLongestWait)) {
    LogWarning("a disk is late in recording a change of the catalog");
  }
}

void LabelWriter::Run() {
  for (;;) {
    {
      absl::MutexLock lock(&state_->mutex);
      ++state_->rounds;
      state_->mutex.AwaitWithTimeout(absl::Condition(&state_->woken), kRound);
      if (state_->stopping) return;
      state_->woken = false;
    }
    for (const auto& [disk, view] : roster_.Views(clock_.Now())) WriteNextLabels(disk, view);
  }
}

void LabelWriter::WriteNextLabels(DiskId disk, const DiskView& view) {
  Progress before;
  {
    absl::MutexLock lock(&state_->mutex);
    Progress& progress = state_->disks[disk];
    progress.working = !view.down() && clock_.Now() >= progress.retry_at;
    if (!progress.working || progress.writing) return;
    if (std::exchange(progress.mount_id, view.mount_id) != view.mount_id)
      progress.stored = progress.covered = view.label_revision;
    if (progress.covered >= catalog_.revision()) return;
    progress.writing = true;
    before = progress;
  }
  absl::StatusOr<wire::WriteLabelsRequest> labels = catalog_.LabelsAfter(disk, before.covered);
  const bool needed = labels.ok() && !labels->entries().empty();
  const rpc::Reply written =
      [state = state_, disk, needed, revision = labels.ok() ? labels->mark().revision() : 0,
       retry_at = clock_.Now() + kPauseAfterError](const absl::StatusOr<absl::Cord>& reply) {
        absl::MutexLock lock(&state->mutex);
        Progress& progress = state->disks[disk];
        progress.writing = false;
        state->woken |= needed;
        if (reply.ok()) {
          progress.covered = revision;
          if (needed) progress.stored = revision;
          return;
        }
        if (absl::IsResourceExhausted(reply.status())) LogWarning(reply.status().message());
        // It starts again from what the disk next reports.
        progress = {.retry_at = retry_at};
      };
  if (!labels.ok()) return written(labels.status());
  if (!needed) return written(absl::Cord());
  labels->set_after_revision(before.stored);
  agents_.To(view.agent)
      .Call(rpc::agent::kWriteLabels.path, rpc::Encode(*labels), kWriteTimeout, written);
}

}  // namespace ropewalk
