#pragma once

// A media title on its way out: a job, the course that it reads for, and the clock that its output
// leaves by. A stream is admitted and paced; a file is made in spare time. Used on the loop.

#include "common/rpc/public_methods.h"
#include "server/broker/course.h"

namespace ropewalk {

class MediaStream {
 public:
  // With a `file_extension` it is a file.
  static Task<absl::StatusOr<std::unique_ptr<MediaStream>>> Open(Broker& broker, v1::Open open,
                                                                 uint64_t token,
                                                                 std::string file_extension = "");
  // What Open would ask for, and the answer that it would get.
  static Task<absl::StatusOr<v1::PlanResponse>> Plan(Broker& broker, v1::Open open, uint64_t token);

  // The next chunk, if it is time for it.
  absl::StatusOr<std::optional<PackagedChunk>> Poll();
  // Until Poll may have more, or the job's `changed()` is notified.
  Task<> Wait();
  // The two together. Gives nothing only when finished.
  Task<absl::StatusOr<std::optional<PackagedChunk>>> Next();
  bool finished() const { return course_ == nullptr || (!next_ && course_->finished()); }

  // What Open takes to go on after the chunk; empty if it cannot.
  std::string BookmarkAfter(const PackagedChunk& chunk) const;

  // With each of these the output starts again, as a complete stream. A failure changes nothing.
  Task<absl::Status> Seek(absl::Duration to);
  Task<absl::Status> SetSpeed(double speed, absl::Duration from);
  // Pauses, and lets the output run as far as that frame.
  Task<absl::Status> Step(int64_t frames, absl::Duration from);
  bool stepping() const { return stepping_; }

  // Finishes the output where it is, and keeps the seat for a seek.
  void Stop() { Restart({}); }
  void Pause();
  void Resume();
  bool paused() const { return paused_at_.has_value(); }

  // Not after Stop.
  const Course& course() const { return *course_; }
  const PackageOutline& outline() const { return course_->outline(); }
  // Where in the title the output has got to; or while it is paused after a seek, the place sought.
  absl::Duration position() const { return position_; }
  // How long a player should wait before it begins. Nothing while a seek is being planned.
  std::optional<absl::Duration> TimeToBuffer() const;
  const std::shared_ptr<JobReader>& job() const { return reader_; }

 private:
  struct PlannedCourse {
    std::shared_ptr<Course> course;
    wire::Demand demand;
  };

  explicit MediaStream(Broker& broker) : broker_(broker) {}
  Task<absl::StatusOr<PlannedCourse>> SetCourse(CourseRequest request, TrickPlayCost cost);
  // Everything but the job, for which it returns the request.
  Task<absl::StatusOr<wire::OpenReadRequest>> Prepare(v1::Open open, uint64_t token,
                                                      std::string file_extension);
  // Returns the job whose seat it should take over.
  absl::StatusOr<uint64_t> TakeUp(const std::string& bookmark);
  Task<absl::Status> Change(absl::Duration from, double speed, bool catch_up);
  void Restart(PlannedCourse planned);
  bool paced() const { return request_.package.file_extension.empty(); }
  absl::Time Origin() const { return std::max(*reader_->origin(), origin_after_pause_); }
  absl::Time NextLeavesAt() const;

  Broker& broker_;
  Footage footage_;
  CourseRequest request_;
  absl::Duration forward_end_ = absl::InfiniteDuration();
  absl::Duration rewind_end_;
  std::shared_ptr<Course> course_;
  std::shared_ptr<JobReader> reader_;
  std::optional<PackagedChunk> next_;
  absl::Duration position_;
  absl::Time origin_after_pause_ = absl::InfinitePast();
  std::optional<absl::Time> paused_at_;
  bool stepping_ = false;
};

}  // namespace ropewalk
