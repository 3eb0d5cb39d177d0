#include "mediator/jobs/state/token_limits.h"

#include "absl/strings/str_format.h"
#include "common/values.h"

namespace ropewalk {

std::optional<Refusal> TokenLimits::Check(uint64_t token, ByteRate rate) const {
  const v1::Token terms = tokens_.Find(token);
  if (terms.bits_per_second() == 0 || rate.is_zero()) return std::nullopt;
  double held = 0;
  for (const auto& [id, job] : jobs_) {
    if (job.message().token_id() == token && job.is_reserved())
      held += job.terms().rate.bits_per_second();
  }
  for (const auto& [id, booking] : bookings_.all()) {
    if (booking.record.token_id() == token && booking.is_waiting())
      held += booking.terms.rate.bits_per_second();
  }
  if (held + rate.bits_per_second() <= terms.bits_per_second()) return std::nullopt;
  return Refusal{"token",
                 absl::StrFormat("the token %s may reserve %s and holds %s, and this job needs %s",
                                 Quoted(terms.name()),
                                 FormatRate(ByteRate::BitsPerSecond(terms.bits_per_second())),
                                 FormatRate(ByteRate::BitsPerSecond(held)), FormatRate(rate))};
}

}  // namespace ropewalk
