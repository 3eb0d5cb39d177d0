// A message on its way. Payload never goes through protobuf: it is appended to the encoded message
// as field 15, which is still valid protobuf on the wire, and is split off again without a copy.
#pragma once

#include <google/protobuf/message_lite.h>

#include "absl/status/status.h"
#include "absl/strings/cord.h"

namespace ropewalk::rpc {

absl::Cord Encode(const google::protobuf::MessageLite& message, absl::Cord payload = {});

// If `payload` is given, field 15 goes there and not into `message`.
absl::Status Decode(const absl::Cord& frame, google::protobuf::MessageLite& message,
                    absl::Cord* payload = nullptr);

}  // namespace ropewalk::rpc
