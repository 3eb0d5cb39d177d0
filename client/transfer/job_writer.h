// Carries out a write from a circular buffer, a stripe at a time. It goes on without as many
// columns of a group as there is parity; repair makes them whole later. With a rate, each stripe
// goes in its window, which paces a source that is faster; for one that is slower the rest is
// planned again.
#pragma once

#include <memory>
#include <optional>

#include <list>
#include <set>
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

  void Review() override;

 private:
  // A stripe on its way.
  struct Scattering {
    PlannedVisit visit;
    std::set<uint32_t> awaited;  // Members.
  };

  using HeldJob::HeldJob;

  static Task<> Pump(std::shared_ptr<JobWriter> self);
  Task<> SendStripe(uint64_t length);
  // Waits for the pump's signal, and meanwhile sees that no stripe is held past its deadline.
  Task<> Idle(absl::Time until);
  wire::Demand Horizon(uint64_t first_length) const;
  Task<> SyncDisks();

  // Goes on without the column if parity allows, and otherwise ends the job.
  void Lose(size_t column, const absl::Status& why);
  // Counts the stripes that are done.
  void Settle();
  void DropBuffers() override;

  ByteRate rate_;
  std::optional<uint64_t> size_bytes_;
  absl::Cord unsent_;
  uint64_t sent_ = 0;
  std::list<Scattering> scatterings_;
  std::set<size_t> syncing_;  // Columns.
  absl::Time stripe_began_;   // When a source at exactly the rate began to fill the next stripe.
  bool sealing_ = false;
};

}  // namespace ropewalk
