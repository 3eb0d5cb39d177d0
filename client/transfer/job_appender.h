#pragma once

// Writes a recording as it comes. Every kAppendPeriod each column gets what is new, up to the
// reserved rate, and makes it durable. What is over the rate is offered to spare time first. Like
// JobWriter it goes on without as many columns as there is parity.

#include "client/transfer/held_job.h"

namespace ropewalk {

class JobAppender final : public HeldJob {
 public:
  static Task<absl::StatusOr<std::shared_ptr<JobAppender>>> Open(
      DistributionAgent& agent, wire::OpenRecordingRequest request,
      std::shared_ptr<Signal> wake_owner);

  const wire::BookingRecord& booking() const { return booking_; }
  // When a booking begins, by the loop's clock.
  absl::Time booked_start() const { return booked_start_; }

  // Never waits: the owner bounds what is not yet durable. Only whole rows are written.
  void Append(absl::Cord bytes);
  uint64_t appended_bytes() const { return appended_; }
  uint64_t durable_bytes() const { return bytes_done_; }
  // How many more bytes would let all so far be written.
  uint64_t ShortOfRow() const;

  // Pads the last row, and returns when all is durable or nothing more can be.
  Task<> Finish();
  // Why the disks take no more. The job stays open, so that what is durable can be sealed.
  const absl::Status& fault() const { return fault_; }
  void Review() override;

 private:
  struct Column {
    absl::Cord unwritten;
    uint64_t durable = 0;  // Counted through its blocks.
    double credit = 0;     // The bytes that the reserved rate has earned.
    absl::Time credited_at;
    absl::Time next_at;
    std::optional<absl::Time> lags_since;  // The others do not wait for it.

    // What is on its way.
    int open = 0;
    uint64_t open_bytes = 0;
    uint64_t sequence = 0;
    absl::Time sent_at;
    bool spare = false;
    bool withdrawn = false;  // Spare time was too slow, so the next append is a reserved one.
  };

  using HeldJob::HeldJob;
  static Task<> Pump(std::shared_ptr<JobAppender> self);
  void DealRows();
  // Each returns when to be called again.
  absl::Time SendIfDue(size_t index);
  absl::Time WatchOver(size_t index);
  absl::Time BearWithLag(size_t index);
  void LetLag(size_t index);
  bool IsAnyShortOf(uint64_t bytes) const;
  void SendPart(size_t index, uint64_t length);
  void Hear(size_t index, const absl::Status& status);
  void Lose(size_t index, const absl::Status& why);
  void CountDurable();
  // How much of each column is the whole rows among the first `bytes` of the object.
  uint64_t RowFloor(uint64_t bytes) const { return SectorFloor(bytes / layout().redundancy.data); }
  void DropBuffers() override;

  wire::BookingRecord booking_;
  absl::Time booked_start_;
  double column_rate_ = 0;  // Bytes a second.
  absl::Cord undealt_;
  uint64_t appended_ = 0;
  std::vector<Column> columns_;
  uint64_t sequence_ = 0;
  bool finishing_ = false;
  absl::Status fault_;
};

}  // namespace ropewalk
