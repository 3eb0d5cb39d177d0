#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "absl/time/time.h"
#include "common/units.h"

namespace ropewalk {

// The kinds of job that cost a broker's processor differently.
enum class WorkKind { kBytes, kRemuxing, kHls, kTrickPlay, kWriting, kSpareTime };

// The time of a broker's loop, as a resource to admit jobs against.
//
// It learns what each kind of job costs by comparing the loop's processor time with the bytes that
// the jobs moved. So the costs are those of this machine, with or without TLS. It also notices when
// the loop lags, as it does when other threads or programs take the processor. Pure.
class ProcessorBudget {
 public:
  // One job's part of the budget, for as long as this object lasts. The budget outlives it.
  class Hold {
   public:
    // `rate` is zero for a job in spare time, which reserves nothing.
    Hold(ProcessorBudget& budget, WorkKind kind, ByteRate rate);
    Hold(const Hold&) = delete;
    Hold& operator=(const Hold&) = delete;
    ~Hold();

    // Records that the job has moved `bytes` more.
    void RecordBytes(uint64_t bytes);
    // Returns whether the loop has time now to move `bytes` that are not needed yet. If so, that
    // time is taken, and other jobs may get false until the next Observe.
    bool TryWorkAhead(uint64_t bytes);

    WorkKind kind() const { return kind_; }
    ByteRate rate() const { return rate_; }

   private:
    ProcessorBudget& budget_;
    const WorkKind kind_;
    const ByteRate rate_;
  };

  // How often Observe should be called.
  static constexpr absl::Duration kPeriod = absl::Milliseconds(50);

  // Records that in the `elapsed` since the last call the loop had the processor for `worked`.
  // Whatever of `elapsed` is beyond kPeriod counts as lag.
  void Observe(absl::Duration elapsed, absl::Duration worked);

  // Records that a job has been admitted, whose start takes more than its share for a moment.
  void RecordStart(WorkKind kind, ByteRate rate);

  // Whether Observe has been called. A process that does not measure itself has no limit.
  bool is_measured() const { return is_measured_; }
  // These two return fractions of the time that may be promised: for one more job, and for the jobs
  // that have a Hold.
  double ShareOf(WorkKind kind, ByteRate rate) const;
  double reserved() const;
  // Whether the loop is behind: it has been late several times in a row, or just now because of its
  // many streams, or it has as many starts in hand as it can finish in time. One long pause does
  // not count.
  bool is_lagging() const;

 private:
  struct Kind {
    double seconds_a_megabyte = 0;
    int64_t streams = 0;  // The jobs of this kind that have a rate.
    double reserved_megabytes_a_second = 0;
    double megabytes = 0;  // Moved since the costs were last corrected.
  };
  using Kinds = std::array<Kind, static_cast<size_t>(WorkKind::kSpareTime) + 1>;

  static Kinds FirstGuesses();
  Kind& Of(WorkKind kind) { return kinds_[static_cast<size_t>(kind)]; }
  void CorrectCosts();

  Kinds kinds_ = FirstGuesses();
  bool is_measured_ = false;
  // Since the costs were last corrected.
  double elapsed_seconds_ = 0;
  double worked_seconds_ = 0;
  int late_periods_ = 0;  // In a row.
  bool is_swamped_ = false;
  double seconds_owed_to_starts_ = 0;  // Paid off from the time that is not reserved.
  double seconds_to_work_ahead_ = 0;
};

}  // namespace ropewalk
