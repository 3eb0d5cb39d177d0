// Keeps the jobs and bookings of a token within the rate that the token may reserve.
// Not thread-safe: the caller holds the job lock (see job_services.h).
#pragma once

#include <optional>

#include "mediator/clients/tokens.h"
#include "mediator/jobs/state/booking_table.h"
#include "mediator/jobs/state/job_table.h"

namespace ropewalk {

class TokenLimits {
 public:
  // The arguments outlive it.
  TokenLimits(const Tokens& tokens, const JobTable& jobs, const BookingTable& bookings)
      : tokens_(tokens), jobs_(jobs), bookings_(bookings) {}

  // Returns a refusal if `rate` more would take the token over its limit. Every waiting booking
  // counts, whatever its time. An unknown token has no limit.
  std::optional<Refusal> Check(uint64_t token, ByteRate rate) const;

 private:
  const Tokens& tokens_;
  const JobTable& jobs_;
  const BookingTable& bookings_;
};

}  // namespace ropewalk
