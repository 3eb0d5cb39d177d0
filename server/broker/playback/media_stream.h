#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "client/policy/viewer_clock.h"
#include "server/broker/playback/read_opener.h"
#include "server/broker/playback/run_planner.h"

namespace ropewalk {

// What a viewer has asked to play.
struct StreamTerms {
  PlayableTitle title;
  RunRequest request;  // Of the run that is playing.
  // Where in the title playing stops, going forward and going back.
  absl::Duration forward_end = absl::InfiniteDuration();
  absl::Duration rewind_end;

  absl::Duration EndAt(double speed) const { return speed < 0 ? rewind_end : forward_end; }
  // A stream leaves at the title's pace. An exported file leaves as fast as it can be read.
  bool paced() const { return request.package.file_extension.empty(); }
};

// A media title on its way to one viewer. It holds the viewer's seat, plays one run after another
// from the same source of bytes, and lets each chunk go when its time has come. StreamOpener makes
// one. Used on the broker's loop.
class MediaStream {
 public:
  // `read` has been opened with `wake`, and with the opening demand of `run`. The references
  // outlive the stream.
  MediaStream(const Clock& clock, RunPlanner& planner, StreamTerms terms,
              std::shared_ptr<PlaybackRun> run, OpenedRead read, std::shared_ptr<Signal> wake);

  // Returns the next chunk if it is time for it to leave. Fails once the seat has ended.
  absl::StatusOr<std::optional<PackagedChunk>> Poll();
  // Returns when Poll may have more, or wake_signal() is notified.
  Task<> Wait();
  // Polls and waits until there is a chunk. Returns nothing only when the stream has finished.
  Task<absl::StatusOr<std::optional<PackagedChunk>>> Next();
  // Whether the last chunk has left, or the stream has been stopped. A seek starts it again.
  bool finished() const { return run_ == nullptr || (!next_chunk_ && run_->finished()); }

  // Returns a bookmark for going on after `chunk`, or an empty string if that is not possible
  // there.
  std::string BookmarkAfter(const PackagedChunk& chunk) const;

  // Seek, SetSpeed and Step each begin a new run, whose output is a complete stream of its own.
  // If one fails, the old run goes on.
  Task<absl::Status> Seek(absl::Duration to);
  // A speed of zero means normal speed.
  Task<absl::Status> SetSpeed(double speed, absl::Duration from);
  // Pauses, but first lets out at once everything up to the frame that is `frames` after `from`.
  Task<absl::Status> Step(int64_t frames, absl::Duration from);
  // Ends the output where it is, and keeps the seat for a later seek.
  void Stop() { BeginRun({}); }

  // While the stream is paused nothing leaves. Afterwards everything is due that much later.
  void Pause();
  void Resume();
  bool paused() const { return state_ != State::kPlaying; }
  // Whether a step has yet to reach its frame.
  bool stepping() const { return state_ == State::kStepping; }

  // The run that is playing, and its outline. They must not be called between Stop and a seek.
  const PlaybackRun& run() const { return *run_; }
  const PackageOutline& outline() const { return run_->outline(); }
  // Where in the title the output has got to, or, after a seek while paused, the place sought.
  absl::Duration position() const { return position_; }
  // How long a player should buffer before it shows the run. Empty while a seek is being planned.
  std::optional<absl::Duration> TimeToBuffer() const;

  const std::shared_ptr<Seat>& seat() const { return read_.seat; }
  // The signal that Wait waits on. Its owner may notify it too, to be woken for its own reasons.
  const std::shared_ptr<Signal>& wake_signal() const { return wake_; }

 private:
  enum class State { kPlaying, kPaused, kStepping };

  Task<absl::Status> Reposition(absl::Duration from, double speed, bool catch_up);
  void BeginRun(PlannedRun planned);
  void EnterPause(State state);
  bool StepHasReachedItsFrame() const;
  // The moment that the run's times count from. The source must have an origin.
  absl::Time Origin() const { return std::max(*read_.bytes->origin(), origin_after_pause_); }
  absl::Time NextLeavesAt() const;
  // Tells the seat if the next chunk, which is about to leave, is late.
  void CheckLateness();

  const Clock& clock_;
  RunPlanner& planner_;
  StreamTerms terms_;
  std::shared_ptr<PlaybackRun> run_;  // Null after Stop.
  const OpenedRead read_;
  const std::shared_ptr<Signal> wake_;
  std::optional<PackagedChunk> next_chunk_;  // Packaged, and waiting for its time.
  absl::Duration position_;
  State state_ = State::kPlaying;
  absl::Time paused_at_;
  std::optional<ViewerClock> viewer_;       // Empty until the run has an origin.
  std::optional<absl::Time> wanted_since_;  // Of the first Poll since the last chunk left.
  absl::Time origin_after_pause_ = absl::InfinitePast();
};

}  // namespace ropewalk
