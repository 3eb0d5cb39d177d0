#include "client/policy/processor_budget.h"

#include <algorithm>
#include <cmath>

namespace ropewalk {
namespace {

// The rest of the loop's time is for starts, seeks and bursts.
constexpr double kPromisedPart = 0.7;
// Work ahead of need may keep the loop this busy.
constexpr double kBusiestWorkingAhead = 0.7;

// A stream's timers and frames cost about as much as this many more megabytes a second.
constexpr double kOverheadOfStream = 0.2;
// The part of the loop's time that is put down to no job.
constexpr double kUnexplainedPart = 0.05;
// A kind that moves less than this learns slowly, or a few streams would be blamed for whatever
// else the loop happens to be doing.
constexpr double kTellingMegabytesASecond = 40;
constexpr double kSecondsBetweenCorrections = 0.5;
constexpr double kLearningRate = 0.3;
// A cost drifts back to its first guess this much at each correction, so a wrong one cannot last.
constexpr double kForgettingRate = 0.002;

constexpr absl::Duration kLagThatStopsWorkAhead = absl::Milliseconds(20);
constexpr absl::Duration kLagThatIsLate = absl::Milliseconds(60);
constexpr int kLatePeriodsOfLagging = 4;
// A loop that is late by its own work, while this much of it is reserved, is being swamped by
// streams that start. It lags at once, since each further one would make them all wait longer.
constexpr double kReservedWhenSwamped = 0.05;

// A start costs as much as playing for this long. An HLS player takes whole segments at once.
constexpr double kSecondsInStart = 2;
constexpr double kSecondsInHlsStart = 10;
constexpr double kMostSecondsOwedToStarts = 0.4;

double Megabytes(double bytes) { return bytes / 1e6; }

}  // namespace

ProcessorBudget::Kinds ProcessorBudget::FirstGuesses() {
  // In the order of WorkKind. They are near what the benchmarks' machine takes without TLS.
  return {{{0.25e-3}, {1e-3}, {0.7e-3}, {1.5e-3}, {0.5e-3}, {0.3e-3}}};
}

ProcessorBudget::Hold::Hold(ProcessorBudget& budget, WorkKind kind, ByteRate rate)
    : budget_(budget), kind_(kind), rate_(rate) {
  if (rate.is_zero()) return;
  ++budget.Of(kind).streams;
  budget.Of(kind).reserved_megabytes_a_second += Megabytes(rate.bytes_per_second());
}

ProcessorBudget::Hold::~Hold() {
  if (rate_.is_zero()) return;
  Kind& kind = budget_.Of(kind_);
  kind.reserved_megabytes_a_second -= Megabytes(rate_.bytes_per_second());
  if (--kind.streams == 0) kind.reserved_megabytes_a_second = 0;  // Drops the rounding errors.
}

void ProcessorBudget::Hold::RecordBytes(uint64_t bytes) {
  budget_.Of(kind_).megabytes += Megabytes(static_cast<double>(bytes));
}

bool ProcessorBudget::Hold::TryWorkAhead(uint64_t bytes) {
  if (!budget_.is_measured_) return true;
  if (budget_.seconds_to_work_ahead_ <= 0) return false;
  budget_.seconds_to_work_ahead_ -=
      budget_.Of(kind_).seconds_a_megabyte * Megabytes(static_cast<double>(bytes));
  return true;
}

void ProcessorBudget::Observe(absl::Duration elapsed, absl::Duration worked) {
  is_measured_ = true;
  const absl::Duration lag = elapsed - kPeriod;
  late_periods_ = lag > kLagThatIsLate ? late_periods_ + 1 : 0;
  is_swamped_ = late_periods_ > 0 && worked > elapsed / 2 && reserved() > kReservedWhenSwamped;
  seconds_to_work_ahead_ = lag > kLagThatStopsWorkAhead
                               ? 0
                               : absl::ToDoubleSeconds(kPeriod * kBusiestWorkingAhead - worked);

  const double unreserved = kPromisedPart * std::max(1 - reserved(), 0.1);
  if (lag <= kLagThatStopsWorkAhead)
    seconds_owed_to_starts_ =
        std::max(seconds_owed_to_starts_ - unreserved * absl::ToDoubleSeconds(elapsed), 0.0);

  elapsed_seconds_ += absl::ToDoubleSeconds(elapsed);
  worked_seconds_ += absl::ToDoubleSeconds(worked);
  if (elapsed_seconds_ >= kSecondsBetweenCorrections) CorrectCosts();
}

// The error is shared among the kinds by how much of the work each was thought to have caused.
void ProcessorBudget::CorrectCosts() {
  const auto work_of = [&](const Kind& kind) {
    return kind.megabytes +
           kOverheadOfStream * static_cast<double>(kind.streams) * elapsed_seconds_;
  };
  const auto expected_of = [&](const Kind& kind) {
    return kind.seconds_a_megabyte * work_of(kind);
  };
  double expected = kUnexplainedPart * elapsed_seconds_;
  for (const Kind& kind : kinds_) expected += expected_of(kind);
  const double error = std::clamp(worked_seconds_ / expected, 0.5, 4.0);

  const Kinds guesses = FirstGuesses();
  for (size_t index = 0; index < kinds_.size(); ++index) {
    Kind& kind = kinds_[index];
    const double evidence =
        std::min(work_of(kind) / elapsed_seconds_ / kTellingMegabytesASecond, 1.0);
    kind.seconds_a_megabyte *=
        std::pow(error, kLearningRate * evidence * expected_of(kind) / expected) *
        std::pow(guesses[index].seconds_a_megabyte / kind.seconds_a_megabyte, kForgettingRate);
    // Viewers who are paused cost nothing, but they may all go on.
    kind.seconds_a_megabyte =
        std::max(kind.seconds_a_megabyte, guesses[index].seconds_a_megabyte / 4);
    kind.megabytes = 0;
  }
  elapsed_seconds_ = worked_seconds_ = 0;
}

void ProcessorBudget::RecordStart(WorkKind kind, ByteRate rate) {
  seconds_owed_to_starts_ += ShareOf(kind, rate) * kPromisedPart *
                             (kind == WorkKind::kHls ? kSecondsInHlsStart : kSecondsInStart);
}

double ProcessorBudget::ShareOf(WorkKind kind, ByteRate rate) const {
  return kinds_[static_cast<size_t>(kind)].seconds_a_megabyte *
         (Megabytes(rate.bytes_per_second()) + kOverheadOfStream) / kPromisedPart;
}

double ProcessorBudget::reserved() const {
  double seconds = 0;
  for (const Kind& kind : kinds_) {
    seconds += kind.seconds_a_megabyte * (kind.reserved_megabytes_a_second +
                                          kOverheadOfStream * static_cast<double>(kind.streams));
  }
  return seconds / kPromisedPart;
}

bool ProcessorBudget::is_lagging() const {
  return is_swamped_ || seconds_owed_to_starts_ > kMostSecondsOwedToStarts ||
         late_periods_ >= kLatePeriodsOfLagging;
}

}  // namespace ropewalk
