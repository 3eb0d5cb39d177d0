#include "client/transfer/paced_read.h"

#include <algorithm>

#include "absl/strings/str_format.h"
#include "common/values.h"

namespace ropewalk {
namespace {

// Bytes leave this long before they are due, which rides out the network's jitter.
constexpr absl::Duration kLead = absl::Milliseconds(1500);
constexpr absl::Duration kPortionPeriod = absl::Milliseconds(500);
// Each portion costs gRPC several wake-ups. This is under the 4 MiB that its clients accept.
constexpr uint64_t kLargestPortionBytes = 48 * kPieceBytes;

}  // namespace

absl::Status CheckHasBytes(const wire::TitleRecord& title) {
  if (title.parts().empty()) return absl::OkStatus();
  return absl::FailedPreconditionError(
      Quoted(title.name()) +
      " is an edit, and has no bytes of its own; play it, or export it as a file");
}

Task<absl::StatusOr<PacedRead>> PacedRead::Open(DistributionAgent& agent,
                                                const wire::TitleRecord& title,
                                                const v1::GetRequest& request, uint64_t token) {
  CO_RETURN_IF_ERROR(CheckHasBytes(title));
  const uint64_t size = title.size_bytes();
  const uint64_t offset = request.offset();
  if (offset > size || request.length() > size - offset) {
    co_return absl::OutOfRangeError(absl::StrFormat(
        "the range reaches past the end of %s, which has %d bytes", Quoted(title.name()), size));
  }
  ASSIGN_OR_CO_RETURN(const ByteRate rate, RateFromWire(request.bits_per_second()));
  ASSIGN_OR_CO_RETURN(const absl::Duration start,
                      SecondsFromWire(request.start_seconds(), "the start"));
  if (rate.is_zero() && (request.start_seconds() != 0 || request.block_bytes() != 0)) {
    co_return absl::InvalidArgumentError("a start time or a block size needs a rate");
  }
  const uint64_t length = request.has_length() ? request.length() : size - offset;
  wire::OpenReadRequest read =
      RangeRead(title.name(), ObjectId{title.object_id()}, offset, length, rate);
  read.mutable_job()->set_start_seconds(request.start_seconds());
  read.mutable_job()->set_token_id(token);
  read.mutable_job()->set_visit_bytes(request.block_bytes());
  const absl::Time not_before = agent.loop().Now() + start;
  auto wake = std::make_shared<Signal>();
  ASSIGN_OR_CO_RETURN(auto reader, co_await JobReader::Open(agent, std::move(read), wake));
  co_return PacedRead(agent.loop(), std::move(reader), std::move(wake), rate, not_before);
}

Task<absl::StatusOr<absl::Cord>> PacedRead::Next() {
  const absl::Time wanted_at = clock_->Now();
  uint64_t portion = kLargestPortionBytes;
  if (!rate_.is_zero()) {
    portion = std::clamp<uint64_t>(rate_.BytesIn(kPortionPeriod), 1, portion);
    const absl::Time leaves_at =
        std::max(not_before_, *reader_->origin() + rate_.TimeFor(bytes_returned_) - kLead);
    while (seat_->status().ok() && !reader_->finished() && clock_->Now() < leaves_at) {
      co_await wake_->Wait(leaves_at);
    }
  }
  absl::StatusOr<absl::Cord> bytes = co_await reader_->Read(portion);
  if (!bytes.ok() || bytes->empty()) co_return bytes;
  if (!rate_.is_zero() &&
      viewer_.RecordDelivery(rate_.TimeFor(bytes_returned_), wanted_at, clock_->Now()))
    seat_->ReportLateDelivery();
  bytes_returned_ += bytes->size();
  co_return bytes;
}

}  // namespace ropewalk
