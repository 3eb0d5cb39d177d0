// Responses that are whole in memory, and the codes that errors get.
#pragma once

#include <optional>
#include <string>

#include "server/http/exchange.h"

namespace ropewalk::http {

// Formats a time as HTTP does.
std::string HttpDate(absl::Time time);
// Reads any of HTTP's three forms of date. Returns nothing for other text.
std::optional<absl::Time> ParseHttpDate(const std::string& text);

// Responds with plain text, to which it adds the type, the length and a final newline.
Task<absl::Status> RespondWithText(Exchange& exchange, ResponseHead head, std::string text);
Task<absl::Status> RespondWithText(Exchange& exchange, int code, std::string text);

// Responds with 200 and a body of that content type, which must not be cached.
Task<absl::Status> RespondWith(Exchange& exchange, const char* type, absl::Cord body,
                               absl::Duration longest_pause = kUsualPause);

// Returns an error to which RespondWithError gives `code`, for a fault that has no gRPC code.
absl::Status WithHttpCode(int code, absl::string_view why);
// Responds with the error's message, and the HTTP code that suits it. "Not admitted" is 503, or 429
// for too many requests, each with Retry-After. A full disk is 507.
Task<absl::Status> RespondWithError(Exchange& exchange, const absl::Status& error);

// Responds with 405. `allowed` lists the route's methods.
Task<absl::Status> RefuseMethod(Exchange& exchange, const char* allowed);

}  // namespace ropewalk::http
