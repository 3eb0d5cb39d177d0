// Carries out a write from a circular buffer, a block at a time. With a rate, each block goes in
// its window, which paces a source that is faster; for one that is slower the rest is planned
// again.
#pragma once

#include <memory>
#include <optional>

#include "client/transfer/held_job.h"

namespace ropewalk {

// A write of a new object: at `rate`, or in spare time if that is zero.
wire::OpenWriteRequest ObjectWrite(const std::string& title, std::optional<uint64_t> size_bytes,
                                   ByteRate rate);

class JobWriter final : public HeldJob {
 public:
  static Task<absl::StatusOr<std::shared_ptr<JobWriter>>> Open(DistributionAgent& agent,
                                                               wire::OpenWriteRequest request);

  // Returns once there is room for more.
  Task<absl::Status> Append(absl::Cord bytes);

  // Makes the object durable and readable. Unless it is published before the job ends, it is then
  // deleted.
  Task<absl::Status> Seal();

  uint64_t appended_bytes() const { return sent_ + unsent_.size(); }

 private:
  using HeldJob::HeldJob;

  static Task<> Pump(std::shared_ptr<JobWriter> self);
  Task<> SendBlock(uint64_t length);
  wire::Demand Horizon(uint64_t first_length) const;
  Task<absl::Status> SyncDisks();
  void DropBuffers() override { unsent_.Clear(); }

  ByteRate rate_;
  std::optional<uint64_t> size_bytes_;
  absl::Cord unsent_;
  uint64_t sent_ = 0;
  absl::Time block_began_;  // When a source at exactly the rate began to fill the next block.
  bool sealing_ = false;
};

}  // namespace ropewalk
