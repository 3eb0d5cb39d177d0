#pragma once

#include <cstdint>
#include <memory>

#include "absl/status/statusor.h"
#include "client/transfer/byte_source.h"
#include "client/transfer/seat.h"
#include "common/async/task.h"
#include "server/broker/titles/playable_title.h"

namespace ropewalk {

// A read that has been admitted. Its job ends when the last pointer to `bytes` is dropped.
struct OpenedRead {
  std::shared_ptr<Seat> seat;
  std::shared_ptr<ByteSource> bytes;
};

// Gives playback its seats and its sources of bytes. DiskReadOpener is the real one. Used on the
// broker's loop.
class ReadOpener {
 public:
  virtual ~ReadOpener() = default;

  // Opens a job that reads the request's demand, or fails with the mediator's refusal. `wake` is
  // notified whenever the seat or the source has news.
  virtual Task<absl::StatusOr<OpenedRead>> Open(wire::OpenReadRequest request,
                                                std::shared_ptr<Signal> wake) = 0;

  // Returns the plan or the refusal that Open would get now, and takes no seat.
  virtual Task<absl::StatusOr<wire::OpenedJob>> DryRun(wire::OpenReadRequest request) = 0;

  // Whether the processor is so busy that Open would now be refused, whatever the job's demand.
  virtual bool IsTooBusyFor(const wire::ClientJob& job) const = 0;
};

// A read either holds a reservation at the title's mean rate, or takes what time is spare.
enum class ReadTime { kReserved, kSpare };

// Returns the request for a job that reads `title` for the holder of `token`. Its demand is empty.
wire::OpenReadRequest ReadRequestFor(const PlayableTitle& title, ReadTime time, uint64_t token);

// Opens a read of `title` through `opener`. If the title is being recorded, the source takes
// whatever it can from the tail in memory, and only the rest from `opener`'s source.
Task<absl::StatusOr<OpenedRead>> OpenTitleRead(ReadOpener& opener, const PlayableTitle& title,
                                               wire::OpenReadRequest request,
                                               std::shared_ptr<Signal> wake);

// The dry run of OpenTitleRead.
Task<absl::StatusOr<wire::OpenedJob>> DryRunTitleRead(ReadOpener& opener,
                                                      const PlayableTitle& title,
                                                      wire::OpenReadRequest request);

}  // namespace ropewalk
