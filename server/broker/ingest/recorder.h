#pragma once

#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "client/transfer/job_appender.h"
#include "server/broker/ingest/gap_list.h"
#include "server/broker/ingest/packet_aligner.h"
#include "server/broker/ingest/title_indexer.h"
#include "server/broker/titles/live_title.h"

namespace ropewalk {

// One recording. It gives a transport stream to the disks, to the indexer and to the live edge,
// publishes the title when the first packets come, and at the end seals it. RecorderOpener makes
// one, and feeds.h brings it its feed. Used on the broker's loop.
class Recorder {
 public:
  // `wake` is the signal that `job` notifies when it has news. `own_address` is where other brokers
  // reach this one. The references outlive the recorder.
  static absl::StatusOr<std::shared_ptr<Recorder>> Create(Loop& loop, MediatorClient mediator,
                                                          const ChildLauncher& children,
                                                          TitleIndexer& title_indexer,
                                                          std::string own_address,
                                                          std::shared_ptr<JobAppender> job,
                                                          std::shared_ptr<Signal> wake);

  // Records until Stop is called or the time is up, and returns the sealed title. If a fault ended
  // it early, the error says what was kept. Call it once.
  Task<absl::StatusOr<v1::Title>> Run();
  // Gives up the seat after Run, even if the feed's tasks still hold the recorder.
  void Release() { seat_->End(absl::CancelledError("the recording is over")); }

  // Adds the feed's next bytes, and returns once there is room for more. A lossy recording drops
  // them instead of waiting for the disks.
  Task<> Append(absl::Cord feed);
  // Says that the next bytes do not follow on from the last, as after a reconnection.
  void FeedRestarts() { aligner_.Restart(); }
  // Logs a warning and puts it in the next progress report, unless it has been given before.
  void Warn(std::string warning);
  // Makes Run seal the title. `fault` is OK for an ordinary end. Only the first call counts.
  void Stop(const absl::Status& fault = absl::OkStatus());
  bool stopped() const { return stopped_; }
  // Notified when the recorder is stopped.
  Signal& stopping() { return stopping_; }

  bool has_had_feed() const { return job_->appended_bytes() > 0; }
  // The recording's terms. The id is zero unless it was booked ahead.
  const wire::BookingRecord& booking() const { return job_->booking(); }
  // The title as its viewers see it.
  const std::shared_ptr<LiveTitle>& live_title() const { return live_; }
  // Returns how far the recording has got, with the warnings that no earlier call returned.
  v1::RecordResponse NextProgress();

 private:
  // The feed's first `feed_bytes` can be acknowledged once the title's first `title_bytes` are
  // durable.
  struct Receipt {
    uint64_t title_bytes = 0;
    uint64_t feed_bytes = 0;
  };

  Recorder(Loop& loop, MediatorClient mediator, TitleIndexer& title_indexer,
           std::string own_address, std::shared_ptr<JobAppender> job, std::shared_ptr<Signal> wake);
  // Zero if the recording is open-ended.
  absl::Duration duration() const { return absl::Seconds(booking().terms().duration_seconds()); }
  ByteRate rate() const { return ByteRate::BitsPerSecond(booking().terms().bits_per_second()); }
  bool is_published() const { return !name_.empty(); }
  // Whether more is waiting for the disks than the live title's tail may hold.
  bool IsBehind() const;
  void Store(absl::Cord packets);
  void IndexHasGrown(const wire::IndexUpdate& update);

  // Acknowledges what is durable, stops if the recording is over, and reports to the mediator. Run
  // calls it at every change, and on a timer.
  void UpdateProgress();
  void AcknowledgeDurableBytes();
  void StopIfOver();
  void CheckFeed();

  // Names the title. If the name has been taken meanwhile, it adds a number.
  Task<absl::Status> Publish();
  wire::RecordingReport Report() const;
  Task<> KeepReporting();
  Task<absl::StatusOr<v1::Title>> Seal();

  Loop& loop_;
  const MediatorClient mediator_;
  TitleIndexer& title_indexer_;
  const std::string own_address_;
  const std::shared_ptr<JobAppender> job_;
  const std::shared_ptr<Seat> seat_;
  const std::shared_ptr<Signal> wake_;  // Notified by the job, and by Stop.
  std::shared_ptr<LiveIndexer> indexer_;
  std::shared_ptr<LiveTitle> live_;
  PacketAligner aligner_;
  std::string name_;  // Empty until the title is published.

  absl::Time starts_at_ = absl::InfinitePast();
  absl::Time ends_at_ = absl::InfiniteFuture();
  absl::Time last_fed_at_;
  // The disks take only whole rows. This is when the last, partial row got its first feed bytes.
  std::optional<absl::Time> row_begun_at_;
  std::optional<absl::Time> dropping_since_;  // Set while a lossy recording is dropping its feed.
  uint64_t feed_bytes_ = 0;
  std::deque<Receipt> receipts_;
  uint64_t acknowledged_bytes_ = 0;
  GapList gaps_;
  std::set<std::string> warned_;
  std::vector<std::string> unreported_warnings_;

  bool reporting_ = false;  // Whether KeepReporting is running.
  bool stopped_ = false;
  absl::Status fault_;
  Signal stopping_;
};

}  // namespace ropewalk
