// Results as JSON. Unlike protobuf's own mapping, sizes are numbers, and the identities of disks
// and clusters are the hexadecimal text that logs and metrics show.
#pragma once

#include <google/protobuf/message.h>

#include <string>

namespace ropewalk::cli {

// Every field is there, except an optional one or a message that is absent.
std::string ToJson(const google::protobuf::Message& message);

}  // namespace ropewalk::cli
