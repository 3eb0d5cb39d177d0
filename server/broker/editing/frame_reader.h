#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "client/transfer/job_reader.h"
#include "ropewalk/internal/v1/media_child.pb.h"
#include "server/broker/titles/playable_title.h"
#include "server/media/editing/timeline.h"
#include "server/media/packaging/packager.h"

namespace ropewalk {

// Returns a title in the form in which clips point into it.
media::ClipSource ClipSourceOf(const PlayableTitle& title);

// Reads the coded frames of titles' pictures for a decoder, in spare time and as one job. Used on
// the broker's loop.
class FrameReader {
 public:
  // Some packets of a source's picture track.
  struct Reading {
    const media::ClipSource* source = nullptr;
    media::PacketRange packets;
  };

  // Opens a job that is listed under `name`, for the holder of `token`. `expected` must name every
  // source that will be read; the job's progress is counted against its packets.
  static Task<absl::StatusOr<std::unique_ptr<FrameReader>>> Open(DistributionAgent& agent,
                                                                 std::string name,
                                                                 std::vector<Reading> expected,
                                                                 uint64_t token);

  // Puts the packets, in the form that they would have in an edit, and the description of their
  // track into `request`. Fails if they are too large to hold in memory together.
  Task<absl::Status> Read(const media::ClipSource& source, media::PacketRange packets,
                          wire::RecodeRequest& request);

  std::shared_ptr<Seat> seat() const { return job_->seat(); }

 private:
  FrameReader() = default;
  wire::Demand DemandFor(const std::vector<Fetch>& fetches, const media::ClipSource& source);

  media::PartTable parts_;
  std::shared_ptr<JobReader> job_;
};

}  // namespace ropewalk
