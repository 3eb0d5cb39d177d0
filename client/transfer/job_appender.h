#pragma once

#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "client/transfer/strand_sender.h"

namespace ropewalk {

// Writes a recording as it comes. Every kAppendPeriod each column gets what is new, up to the
// reserved rate, and makes it durable. What is over the rate is offered to spare time first. It
// goes on without as many columns of a group as there is parity. Only whole rows are written; a row
// is one sector of each data member. Used on the distribution agent's loop.
class JobAppender final : private JobSeat::Listener {
 public:
  // Asks the mediator to admit the recording, or to begin one that is booked. The job ends when the
  // result is dropped. `wake_owner` is notified when durable_bytes() or fault() may have changed,
  // and when the job ends or is asked to move. `agent` outlives the appender.
  static Task<absl::StatusOr<std::shared_ptr<JobAppender>>> Open(
      DistributionAgent& agent, wire::OpenRecordingRequest request,
      std::shared_ptr<Signal> wake_owner);

  // The recording's terms, whether or not it was booked ahead.
  const wire::BookingRecord& booking() const { return booking_; }
  // When a booked recording begins, by the loop's clock.
  absl::Time booked_start() const { return booked_start_; }

  // Adds `bytes` to the recording. It never waits, so the owner must bound what is not yet durable.
  void Append(absl::Cord bytes);
  uint64_t appended_bytes() const { return appended_; }
  // How many of the first bytes are durable on enough columns to be read back.
  uint64_t durable_bytes() const { return seat_->bytes_done(); }
  // How many more bytes would complete the last row, so that all so far could be written.
  uint64_t ShortOfRow() const;

  // Pads the last row with zeros, and returns when all is durable or nothing more can be. Columns
  // that are still behind then are added to those that layout() lacks.
  Task<> Finish();

  // OK while the disks take appends, and from then on the reason that they do not. The job stays
  // open after a fault, so that what is durable can be sealed.
  const absl::Status& fault() const { return fault_; }
  // The object's layout, with the columns given up so far.
  const ObjectLayout& layout() const { return columns_.first_part(); }

  // The job's seat. Holding it does not keep the job open.
  std::shared_ptr<Seat> seat() const { return seat_; }

 private:
  enum class Stage { kRecording, kFinishing };
  enum class AppendKind {
    kReserved,
    kSpareTime,
    kWithdrawn,  // Spare time was too slow, so the next append that is due is a reserved one.
  };

  struct ColumnProgress {
    absl::Cord unwritten;  // The column's bytes from `durable` on.
    uint64_t durable = 0;  // Counted through all of the column's blocks.
    double credit = 0;     // The bytes that the reserved rate has earned, as of `credited_at`.
    absl::Time credited_at;
    absl::Time next_at;                    // When the next reserved append is due.
    std::optional<absl::Time> lags_since;  // Set while durable_bytes() does not wait for it.

    // The latest append, which is one request for each block that it touches.
    AppendKind kind = AppendKind::kReserved;
    int open_requests = 0;
    uint64_t open_bytes = 0;
    uint64_t sequence = 0;
    absl::Time sent_at;
  };

  JobAppender(DistributionAgent& agent, const wire::OpenedJob& opened, JobColumns columns,
              std::shared_ptr<Signal> wake_owner);

  void OnEnded() override;
  void OnDisksSetAside() override;
  void OnStandingChanged() override {}  // A recording has no plan, and does not follow.

  // The task that serves the columns until the job ends or has a fault. Below, `index` is the
  // number of a column, and a time that is returned says when to call again.
  static Task<> Pump(std::shared_ptr<JobAppender> self);
  // Sends the next append of a column that has none open, if it is time to.
  absl::Time SendIfDue(size_t index);
  // Withdraws an append that spare time is slow to serve, or marks a late column as lagging.
  absl::Time WatchOpenAppend(size_t index);
  absl::Time GiveUpIfLaggingTooLong(size_t index);

  void EncodeWholeRows();
  void SendRequest(size_t index, uint64_t length);
  void OnAppendAnswered(size_t index, const absl::Status& status);
  void MarkLagging(size_t index);
  // Goes on without the column if parity allows, and otherwise makes `why` the fault.
  void GiveUpColumn(size_t index, const absl::Status& why);
  void UpdateDurableBytes();

  bool CanWrite() const { return seat_->status().ok() && fault_.ok(); }
  // The columns, but for those given up, in which the object's first `bytes` are not yet durable.
  std::set<size_t> ColumnsShortOf(uint64_t bytes) const;
  // How much each column holds of the whole rows among the object's first `bytes`.
  uint64_t RowFloor(uint64_t bytes) const { return SectorFloor(bytes / layout().redundancy.data); }

  DistributionAgent& agent_;
  const wire::BookingRecord booking_;
  const absl::Time booked_start_;
  const std::shared_ptr<JobSeat> seat_;
  JobColumns columns_;
  StrandSender sender_;
  const double column_rate_;              // The reserved bytes a second of each column.
  std::vector<ColumnProgress> progress_;  // By column.
  Stage stage_ = Stage::kRecording;
  absl::Cord unencoded_;
  uint64_t appended_ = 0;
  uint64_t next_sequence_ = 0;
  absl::Status fault_;
  Signal wake_pump_;
};

}  // namespace ropewalk
