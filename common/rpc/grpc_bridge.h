// Between gRPC's types and ours. Only common/rpc includes this.
#pragma once

#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/status.h>

#include "absl/status/status.h"
#include "absl/strings/cord.h"

namespace ropewalk::rpc {

// A block with its header, or the plan of the longest job.
inline constexpr int kLargestMessageBytes = 64 << 20;

// Window probing would let each stream's buffers grow to many megabytes. This window still fills
// 10 Gbit/s at a round trip of a millisecond and a half.
inline constexpr int kStreamWindowBytes = 2 << 20;

// Neither copies payload.
grpc::ByteBuffer ToByteBuffer(absl::Cord frame);
absl::Cord ToCord(const grpc::ByteBuffer& buffer);

// A status's payloads travel as google.rpc.Status details.
grpc::Status ToGrpcStatus(const absl::Status& status);
absl::Status FromGrpcStatus(const grpc::Status& status);

// Sends gRPC's own complaints to our log, or nowhere.
void RouteGrpcLog(bool keep);

}  // namespace ropewalk::rpc
