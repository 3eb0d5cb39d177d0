// ropewalk.v1.Recording, and the duties that the mediator hands out.

#include "absl/strings/str_cat.h"
#include "common/observe/log.h"
#include "common/values.h"
#include "server/broker/indexing.h"
#include "server/broker/recording/feeds.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kProgressPeriod = absl::Milliseconds(200);
constexpr absl::Duration kDutyPeriod = absl::Milliseconds(250);

// A client that reads nothing holds up only this.
struct Teller {
  bool done = false;
  Signal finished;
};

Task<> TellProgress(std::shared_ptr<Recorder> recorder, SharedCall call,
                    std::shared_ptr<Teller> teller) {
  for (absl::Status told; told.ok();) {
    const v1::RecordResponse progress = recorder->TakeProgress();
    told = co_await call->Write(progress);
    if (!recorder->stopped())
      co_await recorder->stopping().Wait(SteadyClock().Now() + kProgressPeriod);
    if (recorder->stopped()) break;
  }
  teller->done = true;
  teller->finished.Notify();
}

Task<absl::Status> ServeRecord(Broker& broker, SharedCall call) {
  v1::RecordRequest first;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(first));
  if (!first.has_terms() && first.booking_id() == 0)
    co_return absl::InvalidArgumentError("a recording begins with its terms, or a booking's id");
  wire::OpenRecordingRequest request;
  *request.mutable_terms() = first.terms();
  request.set_booking_id(first.booking_id());
  request.mutable_job()->set_token_id(call->caller().token_id);
  ASSIGN_OR_CO_RETURN(const auto recorder, co_await Recorder::Open(broker, std::move(request)));
  const auto teller = std::make_shared<Teller>();
  Spawn(broker.loop(), TellProgress(recorder, call, teller));
  Spawn(broker.loop(), ReceiveFeed(broker, recorder, call));
  if (!recorder->booking().terms().source().empty())
    Spawn(broker.loop(), PullFeed(broker, recorder));
  const absl::StatusOr<v1::Title> title = co_await recorder->Run();
  v1::RecordResponse last = recorder->TakeProgress();
  if (title.ok()) *last.mutable_title() = *title;
  recorder->Release();
  while (!teller->done) co_await teller->finished.Wait();
  CO_RETURN_IF_ERROR(co_await call->Write(last));
  co_return title.status();
}

Task<absl::StatusOr<v1::Booking>> ServeBook(Broker& broker, rpc::Caller caller,
                                            v1::BookRequest request) {
  wire::BookingRequest booking;
  *booking.mutable_terms() = request.terms();
  booking.set_start_unix_seconds(request.start_unix_seconds());
  booking.set_token_id(caller.token_id);
  co_return co_await broker.agent().mediator().Ask(rpc::mediator::kBook, booking);
}

Task<absl::Status> ServeWatch(Broker& broker, SharedCall call) {
  wire::WatchRequest request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  absl::Cord data;
  ASSIGN_OR_CO_RETURN(const wire::WatchResponse response,
                      co_await broker.live_titles().Watch(std::move(request), data));
  co_return co_await call->Write(response, std::move(data));
}

Task<> RecordBooking(Broker& broker, uint64_t booking) {
  wire::OpenRecordingRequest request;
  request.set_booking_id(booking);
  const auto recorder = co_await Recorder::Open(broker, std::move(request));
  if (!recorder.ok()) {
    LogWarning(absl::StrCat("booking ", booking, " cannot begin: ", recorder.status().message()));
    co_return;
  }
  LogInfo(absl::StrCat("booking ", booking,
                       " begins: ", Quoted((*recorder)->booking().terms().name())));
  Spawn(broker.loop(), PullFeed(broker, *recorder));
  const auto title = co_await (*recorder)->Run();
  (*recorder)->Release();
  if (title.ok())
    LogInfo(absl::StrCat("booking ", booking, " is recorded: ", Quoted(title->name())));
}

Task<> IndexInterrupted(Broker& broker, std::string name) {
  const auto title = co_await Reindex(broker, name);
  if (!title.ok())
    LogWarning(absl::StrCat("indexing ", Quoted(name), ": ", title.status().message()));
}

}  // namespace

Task<> RunDuties(Broker& broker) {
  const wire::Done asking;
  for (Signal never; !broker.agent().draining();) {
    const wire::Duty duty =
        (co_await broker.agent().mediator().Ask(rpc::mediator::kNextDuty, asking))
            .value_or(wire::Duty());
    if (duty.has_booking_id()) {
      Spawn(broker.loop(), RecordBooking(broker, duty.booking_id()));
    } else if (duty.has_unindexed_title()) {
      Spawn(broker.loop(), IndexInterrupted(broker, duty.unindexed_title()));
    } else {
      co_await never.Wait(SteadyClock().Now() + kDutyPeriod);
    }
  }
}

void AddRecordingService(rpc::Router& router, Broker& broker) {
  AddJobRoute(router, broker, rpc::recording::kRecord.path, ServeRecord);
  AddUnaryRoute(router, broker, rpc::recording::kBook, ServeBook);
  AddStreamRoute(router, broker, rpc::recorder::kWatch.path, ServeWatch);
}

}  // namespace ropewalk
