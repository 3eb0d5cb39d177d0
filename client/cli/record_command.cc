// The `record` command.

#include <poll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/json.h"
#include "client/cli/printing.h"
#include "common/descriptor.h"
#include "common/rpc/grpc_channel.h"
#include "common/rpc/public_methods.h"
#include "common/values.h"

namespace ropewalk::cli {
namespace {

// Ctrl-C also interrupts the encoder that feeds the pipe. It has this long to write its last
// frames.
constexpr absl::Duration kEncoderFlushTime = absl::Milliseconds(500);
// A booked feed is offered this long before its start; the server drops what is early.
constexpr absl::Duration kFeedLead = absl::Seconds(1);
constexpr absl::Duration kRestartTimeout = absl::Minutes(1);

int stop_event = -1;

void AskToStop(int /*signal*/) { eventfd_write(stop_event, 1); }

// Reads the feed from standard input, if `piped`, until it ends or SIGINT or SIGTERM asks to stop.
class FeedInput {
 public:
  explicit FeedInput(bool piped) : piped_(piped) {
    stop_event = stop_.get();
    // A second Ctrl-C ends the command, and the server seals the title all the same.
    struct sigaction action = {};
    action.sa_handler = AskToStop;
    action.sa_flags = SA_RESETHAND | SA_RESTART;
    for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
  }

  // Returns the next bytes, an empty string if `until` comes first, or nothing once the feed has
  // ended.
  std::optional<std::string> Read(absl::Time until) {
    for (;;) {
      const absl::Duration wait = std::min(until, ends_at_) - absl::Now();
      if (wait <= absl::ZeroDuration())
        return ends_at_ <= until ? std::nullopt : std::optional<std::string>("");
      pollfd ready[] = {{piped_ ? STDIN_FILENO : -1, POLLIN},
                        {ends_at_ == absl::InfiniteFuture() ? stop_.get() : -1, POLLIN}};
      poll(ready, 2,
           static_cast<int>(absl::ToInt64Milliseconds(std::min(wait, absl::Minutes(1)))) + 1);
      if (ready[1].revents != 0)
        ends_at_ = absl::Now() + (piped_ ? kEncoderFlushTime : absl::ZeroDuration());
      if (ready[0].revents == 0) continue;
      const ssize_t got = read(STDIN_FILENO, buffer_.data(), buffer_.size());
      if (got > 0) return buffer_.substr(0, got);
      if (got == 0 || (errno != EINTR && errno != EAGAIN)) return std::nullopt;
    }
  }

  // Discards the input until `until`. Returns false if the feed ends first.
  bool Skip(absl::Time until) {
    while (absl::Now() < until) {
      if (!Read(until)) return false;
    }
    return true;
  }

 private:
  const bool piped_;
  const Descriptor stop_{eventfd(0, EFD_CLOEXEC)};
  absl::Time ends_at_ = absl::InfiniteFuture();
  std::string buffer_ = std::string(256 * kKiB, '\0');
};

// Makes one Record call that begins with `first`, and sends `input` until either ends. Sets
// `admitted` once the server has answered.
absl::Status Feed(rpc::GrpcChannel& server, const v1::RecordRequest& first, FeedInput& input,
                  const Arguments& arguments, bool& admitted) {
  const std::unique_ptr<rpc::ClientStream> call = server.Open(rpc::recording::kRecord.path);
  call->Write(rpc::Encode(first));
  std::optional<absl::Cord> frame = call->Read();
  if (!frame) return call->Finish();
  admitted = true;
  std::thread sender([&] {
    while (std::optional<std::string> bytes = input.Read(absl::InfiniteFuture())) {
      if (!call->Write(rpc::Encode(v1::RecordRequest(), absl::Cord(*std::move(bytes))))) return;
    }
    call->CloseWrites();
  });
  v1::RecordResponse response;
  const double duration =
      arguments.duration.empty() ? 0 : absl::ToDoubleSeconds(ParseTime(arguments.duration)->whole);
  for (Progress progress; frame && rpc::Decode(*frame, response).ok(); frame = call->Read()) {
    PrintWarnings(response.warnings());
    progress.Show(duration > 0 ? response.duration_seconds() / duration : -1,
                  "recorded " + FormatTime(absl::Seconds(response.duration_seconds())));
  }
  AskToStop(0);
  sender.join();
  RETURN_IF_ERROR(call->Finish());
  PrintNewTitle("Recorded", response.title(), arguments.json);
  return absl::OkStatus();
}

absl::Status FeedBooking(rpc::GrpcChannel& server, uint64_t booking, absl::Time start,
                         const Arguments& arguments) {
  FeedInput input(true);
  v1::RecordRequest first;
  first.set_booking_id(booking);
  for (absl::Time next = start - kFeedLead; input.Skip(next);
       next = absl::Now() + absl::Milliseconds(250)) {
    bool admitted = false;
    absl::Status fed = Feed(server, first, input, arguments, admitted);
    if (admitted || !absl::IsUnavailable(fed) || absl::Now() > start + kRestartTimeout) return fed;
  }
  v1::CancelJobRequest cancel;
  cancel.set_id(booking);
  RETURN_IF_ERROR(rpc::CallAndWait(server, rpc::operations::kCancelJob, cancel).status());
  return absl::CancelledError("the feed ended before its booking began, so that is dropped");
}

}  // namespace

absl::Status Record(rpc::GrpcChannel& server, const Arguments& arguments) {
  RETURN_IF_ERROR(CheckTitleName(arguments.name));
  const bool piped = arguments.source == "-";
  v1::RecordRequest first;
  v1::RecordingTerms& terms = *first.mutable_terms();
  terms.set_name(arguments.name);
  terms.set_overwrite(arguments.force);
  terms.set_bits_per_second(ParseRate(arguments.rate)->bits_per_second());
  if (!arguments.duration.empty())
    terms.set_duration_seconds(absl::ToDoubleSeconds(ParseTime(arguments.duration)->whole));
  terms.set_lossy(arguments.lossy);
  if (!piped) terms.set_source(arguments.source);
  if (arguments.at.empty()) {
    FeedInput input(piped);
    bool admitted = false;
    return SuggestForce(Feed(server, first, input, arguments, admitted));
  }

  const absl::Time start = *ParseMoment(arguments.at, absl::Now(), absl::LocalTimeZone());
  v1::BookRequest request;
  *request.mutable_terms() = terms;
  request.set_start_unix_seconds(absl::ToDoubleSeconds(start - absl::UnixEpoch()));
  const absl::StatusOr<v1::Booking> booking =
      rpc::CallAndWait(server, rpc::recording::kBook, request);
  RETURN_IF_ERROR(SuggestForce(booking.status()));
  const std::string booked =
      absl::StrFormat("Booked %s for %s, as job %d", Quoted(arguments.name),
                      FormatMoment(absl::ToUnixSeconds(start)), booking->id());
  piped ? PrintDiagnostic(booked) : PrintLine(arguments.json ? ToJson(*booking) : booked);
  return piped ? FeedBooking(server, booking->id(), start, arguments) : absl::OkStatus();
}

}  // namespace ropewalk::cli
