#include "common/rpc/grpc_errors.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "common/rpc/channel.h"

namespace ropewalk {
namespace {

absl::Status ExplainedUnavailable(const char* message) {
  return rpc::ExplainGrpcError(absl::UnavailableError(message), "host:1");
}

TEST(GrpcErrors, FailureToConnectNamesItsLikelyCauseAndMayBeRetriedElsewhere) {
  const std::pair<const char*, const char*> cases[] = {
      {"failed to connect to all addresses; last error: UNKNOWN: Connection refused",
       "host:1: is ropewalkd running there? (Connection refused)"},
      {"DNS resolution failed for host:1: Domain name not found", "(Domain name not found)"},
      {"failed to connect to all addresses; last error: Ssl handshake failed", "host:1 with TLS"},
      {"failed to connect to all addresses; last error: Socket closed", "it hangs up"},
      {"Trying to connect an http1.x server", "give the gRPC port"}};
  for (const auto& [message, advice] : cases) {
    const absl::Status status = ExplainedUnavailable(message);
    EXPECT_THAT(std::string(status.message()), testing::HasSubstr(advice));
    EXPECT_TRUE(rpc::IsUnreached(status) && rpc::IsNotServed(status)) << message;
  }
}

TEST(GrpcErrors, CallOnALostConnectionMayHaveHadItsEffect) {
  const absl::Status status = ExplainedUnavailable("Socket closed");
  EXPECT_EQ(status, absl::UnavailableError("lost the connection to host:1"));
  EXPECT_FALSE(rpc::IsNotServed(status));
}

TEST(GrpcErrors, ServersOwnErrorIsKeptWhateverItsTitleIsCalled) {
  const absl::Status fault = rpc::TitleFault("\"DNS lecture\"", absl::UnavailableError("no disk"));
  EXPECT_EQ(rpc::ExplainGrpcError(fault, "host:1"), fault);
  EXPECT_EQ(ExplainedUnavailable("its queue is full"), absl::UnavailableError("its queue is full"));
}

}  // namespace
}  // namespace ropewalk
