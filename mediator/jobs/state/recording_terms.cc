#include "mediator/jobs/state/recording_terms.h"

#include <utility>

#include "common/check.h"
#include "common/rpc/wire.h"
#include "common/values.h"

namespace ropewalk {

absl::Status CheckRecordingTerms(const v1::RecordingTerms& terms) {
  RETURN_IF_ERROR(CheckTitleName(terms.name()));
  RETURN_IF_ERROR(SecondsFromWire(terms.duration_seconds(), "the duration").status());
  ASSIGN_OR_RETURN(const ByteRate rate, RateFromWire(terms.bits_per_second()));
  if (rate.is_zero()) return absl::InvalidArgumentError("a recording needs a rate");
  if (rate.bytes_per_second() * terms.duration_seconds() >= kLargestObjectBytes)
    return absl::InvalidArgumentError("the recording would be larger than a title can be");
  return terms.source().empty() ? absl::OkStatus() : CheckFeedUrl(terms.source());
}

ClientJob RecordingJob(const v1::RecordingTerms& terms, ObjectLayout layout) {
  layout.size_bytes = 0;
  layout.appended = layout.growing = true;
  return {std::move(layout), terms.lossy() ? RequestClass::kWdl : RequestClass::kWdn,
          ByteRate::BitsPerSecond(terms.bits_per_second())};
}

uint64_t PlannedBytes(const v1::RecordingTerms& terms) {
  return static_cast<uint64_t>(terms.bits_per_second() / 8 * terms.duration_seconds());
}

Stretch CalendarTimeOf(const wire::BookingRecord& booking) {
  const absl::Time start = absl::UnixEpoch() + absl::Seconds(booking.start_unix_seconds());
  const double duration = booking.terms().duration_seconds();
  return {start, duration > 0 ? start + absl::Seconds(duration) : absl::InfiniteFuture()};
}

}  // namespace ropewalk
