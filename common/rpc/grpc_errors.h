#pragma once

#include <string>

#include "absl/status/status.h"

namespace ropewalk::rpc {

// Rewrites an error that the gRPC library made for a call to `address`, so that it names the
// address and says what to try. A failure to connect becomes Unreached(). Any other status is
// returned as it is.
//
// gRPC tells its causes apart only in its messages, so this is the one place that reads them. Other
// code asks IsUnreached(), IsNotServed() and the like, which go by a status's payloads.
absl::Status ExplainGrpcError(const absl::Status& status, const std::string& address);

}  // namespace ropewalk::rpc
