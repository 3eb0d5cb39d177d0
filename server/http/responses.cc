#include "server/http/responses.h"

#include <algorithm>
#include <cmath>

#include "common/rpc/client_limiter.h"
#include "common/rpc/wire.h"
#include "ropewalk/v1/plan.pb.h"

namespace ropewalk::http {
namespace {

constexpr char kDateFormat[] = "%a, %d %b %Y %H:%M:%S GMT";
constexpr double kDefaultRetrySeconds = 5;

constexpr char kHttpCodeType[] = "type.googleapis.com/ropewalk.HttpCode";

int CodeOf(const absl::Status& error) {
  if (const auto code = error.GetPayload(kHttpCodeType)) return std::stoi(std::string(*code));
  if (RefusalOf(error).resource() == kRequestsResource) return 429;
  switch (error.code()) {
    case absl::StatusCode::kInvalidArgument:
    case absl::StatusCode::kOutOfRange:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kAlreadyExists:
    case absl::StatusCode::kCancelled:
      return 409;
    case absl::StatusCode::kFailedPrecondition:
      return 422;
    case absl::StatusCode::kResourceExhausted:
      return IsNotAdmitted(error) ? 503 : 507;
    case absl::StatusCode::kAborted:
    case absl::StatusCode::kDeadlineExceeded:
    case absl::StatusCode::kUnavailable:
      return 503;
    default:
      return 500;
  }
}

}  // namespace

std::string HttpDate(absl::Time time) {
  return absl::FormatTime(kDateFormat, time, absl::UTCTimeZone());
}

std::optional<absl::Time> ParseHttpDate(const std::string& text) {
  // The second and third forms are obsolete, but must be understood.
  for (const char* format : {kDateFormat, "%A, %d-%b-%y %H:%M:%S GMT", "%a %b %e %H:%M:%S %Y"}) {
    absl::Time time;
    if (absl::ParseTime(format, text, &time, nullptr) && time != absl::InfiniteFuture() &&
        time != absl::InfinitePast())
      return time;
  }
  return std::nullopt;
}

absl::Status WithHttpCode(int code, absl::string_view why) {
  absl::Status status = absl::InvalidArgumentError(why);
  status.SetPayload(kHttpCodeType, absl::Cord(std::to_string(code)));
  return status;
}

Task<absl::Status> RespondWithText(Exchange& exchange, ResponseHead head, std::string text) {
  if (!text.ends_with('\n')) text += '\n';
  head.length = text.size();
  // A cache would take the type of a 304 for that of the response that it has stored.
  if (head.code != 204 && head.code != 304)
    head.fields.emplace_back("Content-Type", "text/plain; charset=utf-8");
  return exchange.Respond(std::move(head), absl::Cord(std::move(text)));
}

Task<absl::Status> RespondWithText(Exchange& exchange, int code, std::string text) {
  return RespondWithText(exchange, ResponseHead{code}, std::move(text));
}

Task<absl::Status> RespondWithError(Exchange& exchange, const absl::Status& error) {
  ResponseHead head{CodeOf(error)};
  if (head.code == 401) head.fields.emplace_back("WWW-Authenticate", "Bearer realm=\"ropewalk\"");
  if (head.code == 503 || head.code == 429) {
    const v1::Refusal refusal = RefusalOf(error);
    const double wait = refusal.has_earliest_start_seconds() ? refusal.earliest_start_seconds()
                                                             : kDefaultRetrySeconds;
    head.fields.emplace_back("Retry-After",
                             std::to_string(std::max(1L, std::lround(std::ceil(wait)))));
  }
  return RespondWithText(exchange, std::move(head), std::string(error.message()));
}

Task<absl::Status> RespondWith(Exchange& exchange, const char* type, absl::Cord body,
                               absl::Duration longest_pause) {
  ResponseHead head{
      200, body.size(), {{"Content-Type", type}, {"Cache-Control", "no-store"}}, longest_pause};
  return exchange.Respond(std::move(head), std::move(body));
}

Task<absl::Status> RefuseMethod(Exchange& exchange, const char* allowed) {
  return RespondWithText(exchange, {.code = 405, .fields = {{"Allow", allowed}}},
                         std::string("this route takes ") + allowed);
}

}  // namespace ropewalk::http
