#pragma once

#include <memory>
#include <utility>

#include "client/transfer/seat.h"
#include "common/async/task.h"
#include "common/rpc/router.h"

namespace ropewalk {

// A gRPC call as the broker's tasks see it. One task may read while another writes. A call that is
// dropped unfinished, as all are when the loop stops, tells its client that the server is stopping.
// Used on the broker's loop.
class ServedCall {
 public:
  ServedCall(Loop& loop, std::shared_ptr<rpc::ServerStream> stream)
      : loop_(loop), caller_(stream->caller()), stream_(std::move(stream)) {}
  ~ServedCall() { Finish(absl::UnavailableError("the server is stopping")); }

  const rpc::Caller& caller() const { return caller_; }

  // Reads the next message. Returns false once the client has closed its side or gone. If `payload`
  // is given, the message's bulk data (its field 15) goes there without a copy.
  Task<absl::StatusOr<bool>> Read(google::protobuf::MessageLite& message,
                                  absl::Cord* payload = nullptr);
  // Reads the first message, and fails if there is none.
  Task<absl::Status> ReadRequest(google::protobuf::MessageLite& message);
  // Writes a message with `payload` as its bulk data. Fails with CANCELLED if the client has gone.
  Task<absl::Status> Write(const google::protobuf::MessageLite& message, absl::Cord payload = {});
  // Ends the call with `status`. Only the first call of Finish counts.
  void Finish(const absl::Status& status);

  // Ends the seat as soon as the client goes.
  void EndWithClient(const std::shared_ptr<Seat>& seat);
  // Starts a task that runs beside the one that serves the call.
  void SpawnBeside(Task<> task) { Spawn(loop_, std::move(task)); }
  const Clock& clock() const { return loop_; }

 private:
  Loop& loop_;
  const rpc::Caller caller_;
  std::shared_ptr<rpc::ServerStream> stream_;  // Null once the call has finished.
};

using SharedCall = std::shared_ptr<ServedCall>;

}  // namespace ropewalk
