#include "server/broker/playback/read_opener.h"

#include <algorithm>
#include <utility>

#include "client/transfer/job_reader.h"
#include "server/broker/playback/live_tail_source.h"

namespace ropewalk {

wire::OpenReadRequest ReadRequestFor(const PlayableTitle& title, ReadTime time, uint64_t token) {
  const bool reserved = time == ReadTime::kReserved;
  const wire::TitleRecord& record = title.record;
  // The seat is sized for the whole title, since a seek can lead anywhere in it. A recording may
  // yet rise to the rate that it reserved, and no seat is for less than a byte a second.
  const double least = title.live != nullptr ? record.recording().bits_per_second() : 8;
  const ByteRate mean =
      ByteRate::BitsPerSecond(std::max(title.index->info().bits_per_second(), least));
  wire::OpenReadRequest read =
      RangeRead(record.name(), ObjectId{record.object_id()}, 0, 0, reserved ? mean : ByteRate());
  *read.mutable_parts() = record.parts();
  read.mutable_job()->clear_demand();
  read.mutable_job()->set_may_seek(reserved);
  read.mutable_job()->set_token_id(token);
  return read;
}

Task<absl::StatusOr<OpenedRead>> OpenTitleRead(ReadOpener& opener, const PlayableTitle& title,
                                               wire::OpenReadRequest request,
                                               std::shared_ptr<Signal> wake) {
  if (title.live == nullptr) co_return co_await opener.Open(std::move(request), std::move(wake));
  LiveTailSource::Supplies supplies;
  wire::Demand& demand = *request.mutable_job()->mutable_demand();
  demand = LiveTailSource::Divide(*title.live, demand, supplies);
  ASSIGN_OR_CO_RETURN(OpenedRead read, co_await opener.Open(std::move(request), std::move(wake)));
  read.bytes =
      std::make_shared<LiveTailSource>(title.live, std::move(read.bytes), std::move(supplies));
  co_return read;
}

Task<absl::StatusOr<wire::OpenedJob>> DryRunTitleRead(ReadOpener& opener,
                                                      const PlayableTitle& title,
                                                      wire::OpenReadRequest request) {
  if (title.live != nullptr) {
    LiveTailSource::Supplies unused;
    wire::Demand& demand = *request.mutable_job()->mutable_demand();
    demand = LiveTailSource::Divide(*title.live, demand, unused);
  }
  return opener.DryRun(std::move(request));
}

}  // namespace ropewalk
