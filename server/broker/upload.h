// A title on its way in. Dropped before Finish, it leaves no title and takes no space.
#pragma once

#include <memory>
#include <string>
#include <utility>

#include "client/transfer/job_writer.h"
#include "server/broker/broker.h"

namespace ropewalk {

class Upload {
 public:
  static Task<absl::StatusOr<Upload>> Open(Broker& broker, v1::PutHeader header, uint64_t token);

  // Returns once there is room for more.
  Task<absl::Status> Append(absl::Cord bytes);
  // Makes the bytes durable, indexes them, and gives them their name. Given `if_etag`, it replaces
  // only the title that has it.
  Task<absl::StatusOr<v1::Title>> Finish(std::string if_etag = "");

  const std::shared_ptr<JobWriter>& job() const { return writer_; }

 private:
  Upload(Broker& broker, v1::PutHeader header, std::shared_ptr<JobWriter> writer)
      : broker_(&broker), header_(std::move(header)), writer_(std::move(writer)) {}

  Broker* broker_;
  v1::PutHeader header_;
  std::shared_ptr<JobWriter> writer_;
  std::string head_;
};

}  // namespace ropewalk
