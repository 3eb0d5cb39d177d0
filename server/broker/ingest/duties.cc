#include "server/broker/ingest/duties.h"

#include <cstdint>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/observe/log.h"
#include "common/values.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kDutyPeriod = absl::Milliseconds(250);

Task<> RecordBooking(RecorderOpener& recorders, uint64_t booking) {
  wire::OpenRecordingRequest request;
  request.set_booking_id(booking);
  const auto recorder = co_await recorders.Open(std::move(request), nullptr);
  if (!recorder.ok()) {
    LogWarning(absl::StrCat("booking ", booking, " cannot begin: ", recorder.status().message()));
    co_return;
  }
  LogInfo(absl::StrCat("booking ", booking,
                       " begins: ", Quoted((*recorder)->booking().terms().name())));

  const auto title = co_await (*recorder)->Run();
  (*recorder)->Release();
  if (title.ok())
    LogInfo(absl::StrCat("booking ", booking, " is recorded: ", Quoted(title->name())));
}

Task<> IndexInterrupted(TitleIndexer& indexer, std::string name) {
  const auto title = co_await indexer.Reindex(name);
  if (!title.ok())
    LogWarning(absl::StrCat("indexing ", Quoted(name), ": ", title.status().message()));
}

}  // namespace

Task<> RunDuties(Loop& loop, MediatorClient mediator, RecorderOpener& recorders,
                 TitleIndexer& indexer, CheckTakesJobs check_takes_jobs) {
  const wire::Done asking;
  while (check_takes_jobs().ok()) {
    const wire::Duty duty =
        (co_await mediator.Ask(rpc::mediator::kNextDuty, asking)).value_or(wire::Duty());
    if (duty.has_booking_id()) {
      Spawn(loop, RecordBooking(recorders, duty.booking_id()));
    } else if (duty.has_unindexed_title()) {
      Spawn(loop, IndexInterrupted(indexer, duty.unindexed_title()));
    } else {
      co_await Sleep(kDutyPeriod);
    }
  }
}

}  // namespace ropewalk
