#pragma once
// The library's transfers that go through a broker, by the public API.

#include "client/library/client.h"
#include "common/rpc/grpc_channel.h"
#include "ropewalk/v1/titles.pb.h"

namespace ropewalk {

// Returns a client whose reads and writes all go through `brokers`.
std::unique_ptr<Client> NewBrokeredClient(std::unique_ptr<rpc::GrpcChannel> brokers);

// Returns the public API's form of `job`. A direct read is described in that form too.
v1::GetRequest GetRequestFor(const ReadJob& job);

// Gives `bytes` to `sink` a chunk at a time, and stops at its first error.
absl::Status WriteToSink(const absl::Cord& bytes, const Sink& sink);

}  // namespace ropewalk
