#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "client/transfer/job_writer.h"
#include "server/broker/editing/frame_reader.h"
#include "server/broker/editing/recoder_pool.h"

namespace ropewalk {

// Makes an edit's patches: the frames at its cuts that cannot be shared with their source, and are
// encoded anew. It stores them all as one object, in spare time. Used on the broker's loop.
class Patcher {
 public:
  // `name` is the edit's. `frames` can read every source that will be patched. The references
  // outlive the patcher.
  Patcher(DistributionAgent& agent, RecoderPool& recoders, std::string name,
          std::unique_ptr<FrameReader> frames)
      : agent_(agent), recoders_(recoders), name_(std::move(name)), frames_(std::move(frames)) {}

  // Returns whether that packet of an H.264 source is an IDR picture, after which nothing depends
  // on earlier pictures.
  Task<absl::StatusOr<bool>> IsIdr(const media::ClipSource& source, size_t packet);

  // Encodes `frames`, which may be none, and adds them to the timeline. `joint` may give the
  // source's packets that are to follow the patch, if they do not begin with an IDR picture. The
  // result is then whether they decode properly after it.
  Task<absl::StatusOr<bool>> Patch(const media::ClipSource& source, media::FrameRange frames,
                                   std::optional<media::PacketRange> joint,
                                   media::Timeline& timeline);

  // Makes the patches durable. They are deleted unless an edit that uses them is published before
  // the patcher is destroyed.
  Task<absl::Status> Seal();

  // The seat of the job that reads for it. Ending that cancels the edit.
  std::shared_ptr<Seat> seat() const { return frames_->seat(); }
  uint64_t frames_made() const { return frames_made_; }

 private:
  DistributionAgent& agent_;
  RecoderPool& recoders_;
  const std::string name_;
  const std::unique_ptr<FrameReader> frames_;
  std::unique_ptr<Recoder> recoder_;   // Null until there is something to encode.
  std::shared_ptr<JobWriter> writer_;  // Null until there is something to store.
  uint64_t frames_made_ = 0;
};

}  // namespace ropewalk
