// What playback is handed in place of the catalog and the disks.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/broker/playback/read_opener.h"
#include "server/broker/titles/title_finder.h"
#include "tests/server/media/sample_index.h"
#include "tests/support/modelled_tasks.h"

namespace ropewalk {

// A read of bytes that are in memory. It is its own seat, and a test may look at all of it.
class FakeRead final : public Seat, public ByteSource {
 public:
  // How long after a seek its demand's times begin, unless the seek names an origin.
  static constexpr absl::Duration kStartDelay = absl::Seconds(1);

  FakeRead(const Clock& clock, JobId id, std::string title_bytes, wire::OpenReadRequest opened,
           std::shared_ptr<Signal> wake);

  JobId id() const override { return id_; }
  const absl::Status& status() const override { return status_; }
  void End(const absl::Status& why) override;
  void ReportLateDelivery() override { ++late_deliveries; }
  void SetTrickPlay(bool is_on) override { is_trick_play = is_on; }
  bool TryWorkAhead(uint64_t /*bytes*/) override { return has_spare_processor; }
  TrickPlayCost trick_play_cost() const override { return cost; }
  bool is_asked_to_stop() const override { return false; }
  bool is_asked_to_move() const override { return asked_to_move_; }

  void Seek(wire::Demand demand, std::optional<absl::Time> origin) override;
  void Extend(const wire::Demand& more, absl::Time origin) override;
  absl::Cord Take(uint64_t most) override;
  std::optional<absl::Time> origin() const override;

  // While it is stalled no bytes come. While it is planning it has no origin either.
  enum class Supply { kFlowing, kStalled, kPlanning };
  void SetSupply(Supply supply);
  void AskToMove();

  const wire::OpenReadRequest request;
  bool is_trick_play = false;
  bool has_spare_processor = true;
  TrickPlayCost cost;
  std::vector<wire::Span> spans;  // All that has been demanded since the last seek.
  int seeks = 0;
  int late_deliveries = 0;
  int extensions = 0;

 private:
  void Add(const wire::Demand& demand);

  const Clock& clock_;
  const JobId id_;
  const std::string title_bytes_;
  const std::shared_ptr<Signal> wake_;
  absl::Status status_;
  absl::Cord untaken_;
  absl::Time origin_;
  Supply supply_ = Supply::kFlowing;
  bool asked_to_move_ = false;
};

// A library of sample titles, and reads of them.
class FakeBroker final : public TitleFinder, public ReadOpener {
 public:
  explicit FakeBroker(const Clock& clock) : clock_(clock) {}

  // Each adds a title, or a new version of one. A recording begins with `so_far` of the sample.
  PlayableTitle Store(const std::string& name, const SampleSpec& spec = {});
  PlayableTitle Record(const std::string& name, absl::Duration so_far, const SampleSpec& spec = {});
  // Adds a title that the test has made.
  PlayableTitle StoreSample(const std::string& name, SampleTitle sample);
  // Lets a recording get to `time`. What it gains is in its tail, and not yet durable.
  void RecordUntil(const std::string& name, absl::Duration time);

  Task<absl::StatusOr<wire::FoundTitle>> Find(std::string name) override;
  Task<absl::StatusOr<PlayableTitle>> FindPlayable(std::string name) override;
  Task<absl::StatusOr<PlayableTitle>> FindForViewer(std::string name) override {
    return FindPlayable(std::move(name));
  }
  Task<absl::StatusOr<OpenedRead>> Open(wire::OpenReadRequest request,
                                        std::shared_ptr<Signal> wake) override;
  Task<absl::StatusOr<wire::OpenedJob>> DryRun(wire::OpenReadRequest request) override;
  bool IsTooBusyFor(const wire::ClientJob& /*job*/) const override { return is_too_busy; }

  // How many reads have been opened and have not ended.
  int open_reads() const;

  std::vector<std::shared_ptr<FakeRead>> reads;  // In the order in which they were opened.
  bool is_full = false;                          // Reserved reads are refused.
  bool is_too_busy = false;                      // Only says so, and refuses nothing.
  bool has_spare_time = true;                    // Otherwise reads in spare time are stalled.

 private:
  struct Entry {
    PlayableTitle title;
    SampleTitle sample;
  };

  const Clock& clock_;
  std::map<std::string, Entry> titles_;
  uint64_t objects_ = 0;
};

// Returns the numbers from `first` to `last`, both included.
std::vector<int> Numbers(int first, int last, int step = 1);

inline std::vector<int> FramesIn(const absl::Cord& bytes) {
  return SampleFramesIn(std::string(bytes));
}

}  // namespace ropewalk
