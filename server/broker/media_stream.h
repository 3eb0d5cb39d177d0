// A media title on its way out: a job that reads what the packager asks for, and the clock that its
// output leaves by. A stream is admitted and paced; a file is made in spare time. Used on the loop.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "client/transfer/job_reader.h"
#include "ropewalk/v1/playback.pb.h"
#include "server/broker/broker.h"
#include "server/media/packager.h"

namespace ropewalk {

absl::StatusOr<PackageRequest> PackageRequestOf(const v1::Open& open);

class MediaStream {
 public:
  static Task<absl::StatusOr<std::unique_ptr<MediaStream>>> Open(Broker& broker, std::string name,
                                                                 PackageRequest request);
  // What Open would ask for, and the answer that it would get.
  static Task<absl::StatusOr<v1::PlanResponse>> Plan(Broker& broker, std::string name,
                                                     PackageRequest request);

  // The next chunk, if it is time for it.
  absl::StatusOr<std::optional<PackagedChunk>> Poll();
  // Until Poll may have more, or the job's `changed()` is notified.
  Task<> Wait();
  // The two together. Gives nothing only when finished.
  Task<absl::StatusOr<std::optional<PackagedChunk>>> Next();
  bool finished() const { return packager_ == nullptr || (!next_ && packager_->finished()); }

  // The output starts again, as a complete stream. A failure changes nothing.
  absl::Status Seek(absl::Duration to);
  // Finishes the output where it is, and keeps the seat for a seek.
  void Stop() { Restart(nullptr); }
  void Pause();
  void Resume();
  bool paused() const { return paused_at_.has_value(); }

  // Not after Stop.
  const PackageOutline& outline() const { return packager_->outline(); }
  // How long a player should wait before it begins. Nothing while a seek is being planned.
  std::optional<absl::Duration> TimeToBuffer() const;
  const std::shared_ptr<JobReader>& job() const { return reader_; }

 private:
  MediaStream() = default;
  // Everything but the job, for which it returns the request.
  Task<absl::StatusOr<wire::OpenReadRequest>> Prepare(Broker& broker, std::string name,
                                                      PackageRequest request);
  void Restart(std::unique_ptr<Packager> packager);
  bool paced() const { return request_.file_extension.empty(); }
  absl::Time NextLeavesAt() const;

  PackageRequest request_;
  std::shared_ptr<const MediaIndex> index_;
  std::unique_ptr<Packager> packager_;
  std::shared_ptr<JobReader> reader_;
  std::optional<PackagedChunk> next_;
  absl::Time origin_after_pause_ = absl::InfinitePast();
  std::optional<absl::Time> paused_at_;
};

}  // namespace ropewalk
