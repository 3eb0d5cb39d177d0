#pragma once
// The library's transfers that go through a broker, by the public API.

#include "client/library/client.h"
#include "common/rpc/grpc_channel.h"
#include "ropewalk/v1/titles.pb.h"

namespace ropewalk {

std::unique_ptr<Client> NewBrokeredClient(std::unique_ptr<rpc::GrpcChannel> brokers);

// These two serve direct transfers too.
v1::GetRequest GetRequestFor(const ReadJob& job);
absl::Status Pour(const absl::Cord& bytes, const Sink& sink);

}  // namespace ropewalk
