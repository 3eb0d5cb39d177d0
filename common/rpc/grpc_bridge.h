// Converts between gRPC's types and ours. Only common/rpc includes this.
#pragma once

#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/status.h>

#include "absl/status/status.h"
#include "absl/strings/cord.h"

namespace ropewalk::rpc {

// Large enough for a block with its header, or for the plan of the longest job.
inline constexpr int kLargestMessageBytes = 64 << 20;

// Each stream's fixed flow-control window. gRPC's window probing would let its buffers grow to many
// megabytes. This window still fills 10 Gbit/s at a round trip of a millisecond and a half.
inline constexpr int kStreamWindowBytes = 2 << 20;

// Convert a frame each way. The result shares the payload's memory, and keeps it alive.
grpc::ByteBuffer ToByteBuffer(absl::Cord frame);
absl::Cord ToCord(const grpc::ByteBuffer& buffer);

// Convert a status each way. Its payloads travel as google.rpc.Status details, and a message is cut
// to 1500 bytes.
grpc::Status ToGrpcStatus(const absl::Status& status);
absl::Status FromGrpcStatus(const grpc::Status& status);

// Sends the gRPC library's log to ours if `keep`, and otherwise discards it. Does nothing if
// GRPC_VERBOSITY is set.
void RouteGrpcLog(bool keep);

}  // namespace ropewalk::rpc
