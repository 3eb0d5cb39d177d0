#include "common/rpc/grpc_errors.h"

#include <algorithm>
#include <initializer_list>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/rpc/channel.h"

namespace ropewalk::rpc {
namespace {

bool HasAnyPayload(const absl::Status& status) {
  bool found = false;
  status.ForEachPayload(
      [&](absl::string_view /*type*/, const absl::Cord& /*value*/) { found = true; });
  return found;
}

absl::Status ExplainUnavailable(const absl::Status& status, const std::string& address) {
  const absl::string_view message = status.message();
  const auto mentions = [&](std::initializer_list<absl::string_view> phrases) {
    return std::ranges::any_of(
        phrases, [&](absl::string_view phrase) { return absl::StrContains(message, phrase); });
  };
  if (mentions({"http1.x server"}))
    return Unreached("cannot reach " + address + ": it serves HTTP; give the gRPC port");

  const bool never_connected = mentions({"failed to connect"});
  if (never_connected && mentions({"andshake", "peer certificate", "Peer name"})) {
    return Unreached("cannot reach " + address +
                     " with TLS: either it has none, or its certificate is not for that name or "
                     "not from this authority");
  }
  if (never_connected && mentions({"Socket closed", "reset by"})) {
    return Unreached("cannot reach " + address +
                     ": it hangs up; if it has TLS, give its authority's certificate with --ca, "
                     "and otherwise it may have all the connections that it takes");
  }
  if (never_connected || mentions({"DNS"})) {
    return Unreached(absl::StrCat("cannot reach ", address, ": is ropewalkd running there? (",
                                  message.substr(message.rfind(": ") + 2), ")"));
  }
  if (mentions({"Socket closed", "reset by", "Broken pipe", "Cancelling all"}))
    return absl::UnavailableError("lost the connection to " + address);
  return status;
}

}  // namespace

absl::Status ExplainGrpcError(const absl::Status& status, const std::string& address) {
  // Only a server attaches payloads. Its message may quote a title's name, which can hold any
  // words.
  if (HasAnyPayload(status)) return status;
  if (absl::IsUnavailable(status)) return ExplainUnavailable(status, address);
  if (absl::IsDeadlineExceeded(status) && status.message() == "Deadline Exceeded")
    return absl::DeadlineExceededError(address + " did not answer in time");
  if (absl::IsUnimplemented(status) && status.message().empty()) {
    return absl::UnimplementedError(
        "the process at " + address +
        " does not have the role that this needs; commands go to a broker");
  }
  return status;
}

}  // namespace ropewalk::rpc
