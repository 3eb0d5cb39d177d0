// Answers that are whole in memory.
#pragma once

#include <string>

#include "server/http/exchange.h"

namespace ropewalk::http {

std::string HttpDate(absl::Time time);
std::optional<absl::Time> ParseHttpDate(const std::string& text);

// Adds the type, the length and a final newline.
Task<absl::Status> RespondWithText(Exchange& exchange, ResponseHead head, std::string text);
Task<absl::Status> RespondWithText(Exchange& exchange, int code, std::string text);

// A fault of the request for which HTTP has a code of its own.
absl::Status WithHttpCode(int code, absl::string_view why);
// "Not admitted" is 503, or 429, with Retry-After; a full disk is 507.
Task<absl::Status> RespondWithError(Exchange& exchange, const absl::Status& error);
Task<absl::Status> RespondWith(Exchange& exchange, const char* type, absl::Cord body,
                               const char* caching = "no-store",
                               absl::Duration longest_pause = kUsualPause);
Task<absl::Status> RefuseMethod(Exchange& exchange, const char* allowed);

}  // namespace ropewalk::http
