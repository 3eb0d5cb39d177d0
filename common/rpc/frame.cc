#include "common/rpc/frame.h"

#include <google/protobuf/io/coded_stream.h>

#include <algorithm>
#include <string>
#include <utility>

namespace ropewalk::rpc {
namespace {

using google::protobuf::io::CodedInputStream;
using google::protobuf::io::CodedOutputStream;

enum WireType { kVarint = 0, kFixed64 = 1, kDelimited = 2, kFixed32 = 5 };
constexpr uint32_t kPayloadTag = 15 << 3 | kDelimited;
constexpr size_t kLongestFieldHeader = 15;

// Walks the top-level fields, sending the payload one way and the rest the other.
bool SplitPayload(const absl::Cord& frame, std::string& rest, absl::Cord& payload) {
  for (size_t at = 0; at < frame.size();) {
    const std::string header(frame.Subcord(at, kLongestFieldHeader));
    CodedInputStream input(reinterpret_cast<const uint8_t*>(header.data()),
                           static_cast<int>(header.size()));
    const uint32_t tag = input.ReadTag();
    const uint32_t type = tag & 7;
    uint64_t value = 0;
    if (type == kVarint || type == kDelimited) {
      if (!input.ReadVarint64(&value)) return false;
    } else if (type != kFixed64 && type != kFixed32) {
      return false;
    }
    const size_t header_bytes = input.CurrentPosition();
    const uint64_t body = type == kDelimited ? value
                          : type == kFixed64 ? 8
                          : type == kFixed32 ? 4
                                             : 0;
    if (tag == 0 || body > frame.size() - at - header_bytes) return false;
    if (tag == kPayloadTag) {
      payload = frame.Subcord(at + header_bytes, body);
    } else {
      rest += std::string(frame.Subcord(at, header_bytes + body));
    }
    at += header_bytes + body;
  }
  return true;
}

}  // namespace

absl::Cord Encode(const google::protobuf::MessageLite& message, absl::Cord payload) {
  std::string head = message.SerializeAsString();
  if (!payload.empty()) {
    uint8_t header[kLongestFieldHeader] = {kPayloadTag};
    const uint8_t* end = CodedOutputStream::WriteVarint64ToArray(payload.size(), header + 1);
    head.append(reinterpret_cast<const char*>(header), end - header);
  }
  payload.Prepend(std::move(head));
  return payload;
}

absl::Status Decode(const absl::Cord& frame, google::protobuf::MessageLite& message,
                    absl::Cord* payload) {
  std::string rest;
  if (payload == nullptr) {
    rest = std::string(frame);
  } else {
    payload->Clear();
  }
  if ((payload != nullptr && !SplitPayload(frame, rest, *payload)) ||
      !message.ParseFromString(rest)) {
    return absl::InvalidArgumentError("the message is not a valid " + message.GetTypeName());
  }
  return absl::OkStatus();
}

}  // namespace ropewalk::rpc
