// Results as JSON. Unlike protobuf's own mapping, sizes are numbers, and the identities of disks
// and clusters are the hexadecimal text that logs and metrics show.
#pragma once

#include <google/protobuf/message.h>

#include <string>

namespace ropewalk::cli {

// Returns `message` as one line of JSON. Every field appears, except an optional field or a message
// that is absent.
std::string ToJson(const google::protobuf::Message& message);

}  // namespace ropewalk::cli
