// ropewalk.v1.Recording, and ropewalk.internal.v1.Recorder.
#include <functional>
#include <memory>
#include <utility>

#include "common/rpc/public_methods.h"
#include "server/broker/ingest/recorder_opener.h"
#include "server/grpc/services.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kProgressPeriod = absl::Milliseconds(200);

// Tells when WriteProgress has made its last write.
struct ProgressWriting {
  bool done = false;
  Signal finished;
};

// Progress has a task of its own, so a client that reads nothing does not hold up its recording.
Task<> WriteProgress(std::shared_ptr<Recorder> recorder, SharedCall call,
                     std::shared_ptr<ProgressWriting> writing) {
  for (absl::Status written; written.ok();) {
    const v1::RecordResponse progress = recorder->NextProgress();
    written = co_await call->Write(progress);
    if (!recorder->stopped())
      co_await recorder->stopping().Wait(call->clock().Now() + kProgressPeriod);
    if (recorder->stopped()) break;
  }
  writing->done = true;
  writing->finished.Notify();
}

// Returns the feed's next bytes, and none at its end.
Task<absl::StatusOr<absl::Cord>> ReadFeed(SharedCall call) {
  for (;;) {
    v1::RecordRequest request;
    absl::Cord data;
    ASSIGN_OR_CO_RETURN(const bool came, co_await call->Read(request, &data));
    if (request.part_case() != v1::RecordRequest::PART_NOT_SET)
      co_return absl::InvalidArgumentError("a recording has its terms once");
    if (!came || !data.empty()) co_return data;
  }
}

Task<absl::Status> ServeRecord(RecorderOpener& recorders, SharedCall call) {
  v1::RecordRequest first;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(first));
  if (!first.has_terms() && first.booking_id() == 0)
    co_return absl::InvalidArgumentError("a recording begins with its terms, or a booking's id");
  wire::OpenRecordingRequest request;
  *request.mutable_terms() = first.terms();
  request.set_booking_id(first.booking_id());
  request.mutable_job()->set_token_id(call->caller().token_id);
  const PushedFeed feed = std::bind_front(ReadFeed, call);
  ASSIGN_OR_CO_RETURN(const auto recorder, co_await recorders.Open(std::move(request), feed));
  const auto writing = std::make_shared<ProgressWriting>();
  call->SpawnBeside(WriteProgress(recorder, call, writing));

  const absl::StatusOr<v1::Title> title = co_await recorder->Run();
  v1::RecordResponse last = recorder->NextProgress();
  if (title.ok()) *last.mutable_title() = *title;
  recorder->Release();
  while (!writing->done) co_await writing->finished.Wait();
  CO_RETURN_IF_ERROR(co_await call->Write(last));
  co_return title.status();
}

Task<absl::StatusOr<v1::Booking>> ServeBook(MediatorClient mediator, rpc::Caller caller,
                                            v1::BookRequest request) {
  wire::BookingRequest booking;
  *booking.mutable_terms() = request.terms();
  booking.set_start_unix_seconds(request.start_unix_seconds());
  booking.set_token_id(caller.token_id);
  co_return co_await mediator.Ask(rpc::mediator::kBook, booking);
}

Task<absl::Status> ServeWatch(LiveTitles& live_titles, SharedCall call) {
  wire::WatchRequest request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  absl::Cord data;
  ASSIGN_OR_CO_RETURN(const wire::WatchResponse response,
                      co_await live_titles.Watch(std::move(request), data));
  co_return co_await call->Write(response, std::move(data));
}

}  // namespace

void AddRecordingService(ServiceRouter& router, MediatorClient mediator, RecorderOpener& recorders,
                         LiveTitles& live_titles) {
  router.AddJob(rpc::recording::kRecord.path, std::bind_front(ServeRecord, std::ref(recorders)));
  router.AddUnary(rpc::recording::kBook, std::bind_front(ServeBook, mediator));
  router.AddStream(rpc::recorder::kWatch.path, std::bind_front(ServeWatch, std::ref(live_titles)));
}

}  // namespace ropewalk
