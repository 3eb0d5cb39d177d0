#pragma once

// Encodes anew the frames at an edit's cuts, and stores them all as one object. It reads in spare
// time, and its child process yields to the viewers. Used on the loop.

#include "client/transfer/job_reader.h"
#include "client/transfer/job_writer.h"
#include "ropewalk/internal/v1/media_child.pb.h"
#include "server/broker/broker.h"
#include "server/media/editing/timeline.h"
#include "server/media/packaging/packager.h"
#include "server/sandbox/process/child_link.h"

namespace ropewalk {

class Patcher {
 public:
  struct Reading {
    const media::ClipSource* source = nullptr;
    media::PacketRange packets;
  };

  // `expected` names every source that it will read, and is what its job's progress counts against.
  static Task<absl::StatusOr<std::unique_ptr<Patcher>>> Open(Broker& broker, std::string name,
                                                             std::vector<Reading> expected,
                                                             uint64_t token);

  Task<absl::StatusOr<bool>> IsIdr(const media::ClipSource& source, size_t packet);
  // A JPEG of the first picture of `packets`.
  Task<absl::StatusOr<std::string>> Still(const media::ClipSource& source,
                                          media::PacketRange packets, uint32_t most_pixels);
  // Adds `frames`, which may be none, to the timeline. Given the `joint`, which is no IDR picture,
  // it says whether the source can be taken up there.
  Task<absl::StatusOr<bool>> Patch(const media::ClipSource& source, media::FrameRange frames,
                                   std::optional<media::PacketRange> joint,
                                   media::Timeline& timeline);
  // The object is then held until the patcher goes.
  Task<absl::Status> Seal();

  const std::shared_ptr<JobReader>& job() const { return reader_; }
  uint64_t frames_made() const { return frames_made_; }

 private:
  Patcher(Broker& broker, std::string name) : broker_(broker), name_(std::move(name)) {}
  wire::Demand DemandFor(const std::vector<Fetch>& fetches, const media::ClipSource& source);
  Task<absl::Status> Read(const media::ClipSource& source, media::PacketRange packets,
                          wire::RecodeRequest& request);
  Task<absl::StatusOr<wire::RecodeResponse>> Recode(const wire::RecodeRequest& request);

  Broker& broker_;
  const std::string name_;
  media::PartTable parts_;
  std::shared_ptr<JobReader> reader_;
  std::shared_ptr<void> turn_;
  std::shared_ptr<ChildLink> child_;
  std::shared_ptr<JobWriter> writer_;
  uint64_t frames_made_ = 0;
};

}  // namespace ropewalk
