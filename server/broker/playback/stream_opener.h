#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "ropewalk/v1/playback.pb.h"
#include "server/broker/playback/media_stream.h"
#include "server/broker/titles/title_finder.h"

namespace ropewalk {

// Turns a viewer's request into an admitted MediaStream. Everything that can be wrong with the
// request is found before a seat is taken. Used on the broker's loop.
class StreamOpener {
 public:
  using Result = absl::StatusOr<std::unique_ptr<MediaStream>>;

  // The references outlive it, and it outlives its streams.
  StreamOpener(Loop& loop, TitleFinder& titles, ReadOpener& reads)
      : clock_(loop), titles_(titles), reads_(reads), planner_(loop) {}

  // Opens a paced stream in a reserved seat for the holder of `token`, or fails with the refusal.
  Task<Result> Open(v1::Open open, uint64_t token) { return OpenAs("", std::move(open), token); }

  // Opens a range of a title as an ordinary file, made in spare time. `extension` is not empty; it
  // picks the container, and has no dot.
  Task<Result> OpenFile(std::string extension, v1::Open range, uint64_t token) {
    return OpenAs(std::move(extension), std::move(range), token);
  }

  // Returns the transfer plan that Open would ask for and whether it fits now. Takes no seat.
  Task<absl::StatusOr<v1::PlanResponse>> Plan(v1::Open open, uint64_t token);

 private:
  // All that a stream needs but its seat, and the request for that.
  struct Prepared {
    StreamTerms terms;
    std::shared_ptr<PlaybackRun> run;
    wire::OpenReadRequest read;
  };

  Task<Result> OpenAs(std::string file_extension, v1::Open open, uint64_t token);
  Task<absl::StatusOr<Prepared>> Prepare(std::string file_extension, v1::Open open, uint64_t token);

  const Clock& clock_;
  TitleFinder& titles_;
  ReadOpener& reads_;
  RunPlanner planner_;
};

}  // namespace ropewalk
