// A gRPC call as the broker's tasks see it. Used on the loop. A call that is dropped unfinished, as
// all are when the loop stops, tells its client that the server is stopping.
#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "client/transfer/held_job.h"
#include "common/rpc/router.h"

namespace ropewalk {

class ServedCall {
 public:
  ServedCall(Loop& loop, std::shared_ptr<rpc::ServerStream> stream)
      : loop_(loop), caller_(stream->caller()), stream_(std::move(stream)) {}
  ~ServedCall() { Finish(absl::UnavailableError("the server is stopping")); }

  const rpc::Caller& caller() const { return caller_; }

  // False once the client has closed its side or gone. Field 15 goes to `payload`, if given.
  Task<absl::StatusOr<bool>> Read(google::protobuf::MessageLite& message,
                                  absl::Cord* payload = nullptr);
  // The first message, which must be there.
  Task<absl::Status> ReadRequest(google::protobuf::MessageLite& message);
  Task<absl::Status> Write(const google::protobuf::MessageLite& message, absl::Cord payload = {});
  // Only the first counts.
  void Finish(const absl::Status& status);

  // Ends the job as soon as the client goes.
  void Tie(const std::shared_ptr<HeldJob>& job);

 private:
  Loop& loop_;
  const rpc::Caller caller_;
  std::shared_ptr<rpc::ServerStream> stream_;  // Null once finished.
};

}  // namespace ropewalk
