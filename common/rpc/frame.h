// Encoding and decoding frames. A frame is an encoded protobuf message with its payload, the bulk
// data, appended as field 15. That is still valid protobuf on the wire, but the payload never goes
// through the protobuf library and is never copied.
#pragma once

#include <google/protobuf/message_lite.h>

#include "absl/status/status.h"
#include "absl/strings/cord.h"

namespace ropewalk::rpc {

// Returns the frame of `message` and `payload`.
absl::Cord Encode(const google::protobuf::MessageLite& message, absl::Cord payload = {});

// Parses `frame` into `message`, or fails with INVALID_ARGUMENT. If `payload` is not null, field 15
// goes there and not into `message`.
absl::Status Decode(const absl::Cord& frame, google::protobuf::MessageLite& message,
                    absl::Cord* payload = nullptr);

}  // namespace ropewalk::rpc
