// Conditional and range requests, as in RFC 9110.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "ropewalk/v1/titles.pb.h"
#include "server/http/exchange.h"

namespace ropewalk::http {

// Returns the value of the title's ETag header, with its quotes.
std::string EtagField(const v1::Title& title);

// Whether the title has a Last-Modified date. A recording that is growing has none.
inline bool HasDate(const v1::Title& title) { return !title.growing(); }

// Returns 304 or 412 if the request's If- headers stop it, and nothing if it may go ahead. `title`
// is null if no title has the name.
std::optional<int> FailedCondition(const Exchange& request, const v1::Title* title);

// The bytes of a title that a request selects.
struct RangeSelection {
  int code = 200;  // 200 for the whole title, 206 for a part, and 416 if the range is past its end.
  uint64_t offset = 0;
  uint64_t length = 0;
};
// Applies Range and If-Range. A Range that is malformed, or names several ranges, selects the
// whole.
RangeSelection SelectRange(const Exchange& request, const v1::Title& title);

}  // namespace ropewalk::http
