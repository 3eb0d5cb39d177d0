#pragma once

// One recording: it gives a transport stream to the disks, to the indexer and to the live edge, and
// at the end seals the title. Used on the loop.

#include "client/transfer/job_appender.h"
#include "server/broker/broker.h"
#include "server/broker/recording/live_indexer.h"
#include "server/broker/recording/packet_aligner.h"

namespace ropewalk {

class Recorder {
 public:
  static Task<absl::StatusOr<std::shared_ptr<Recorder>>> Open(Broker& broker,
                                                              wire::OpenRecordingRequest request);

  // Returns once it has been stopped, or its time is up, and the title is sealed. An error that
  // ended it early says what was kept.
  Task<absl::StatusOr<v1::Title>> Run();

  // After Run: closes the job, although the feed's tasks may linger.
  void Release() { job_->End(absl::CancelledError("the recording is over")); }

  // The next of the feed. Returns once there is room for more, which a lossy recording makes.
  Task<> Take(absl::Cord feed);
  void FeedRestarts() { aligner_.Restart(); }
  void Warn(std::string warning);
  // Only the first call counts. `fault` is OK for an ordinary end.
  void Stop(const absl::Status& fault = absl::OkStatus());

  bool stopped() const { return stopped_; }
  // Notified when it is stopped.
  Signal& stopping() { return stopping_; }
  bool has_had_feed() const { return job_->appended_bytes() > 0; }
  const wire::BookingRecord& booking() const { return job_->booking(); }
  v1::RecordResponse TakeProgress();

 private:
  // So much of the feed is dealt with once so much of the title is durable.
  struct Receipt {
    uint64_t title_bytes = 0;
    uint64_t feed_bytes = 0;
  };

  Recorder(Broker& broker, std::shared_ptr<JobAppender> job);
  absl::Duration duration() const { return absl::Seconds(booking().terms().duration_seconds()); }
  bool IsBehind() const;
  void Store(absl::Cord packets);
  void NoteGap(v1::Gap::Cause cause, double at_seconds, double seconds);
  void Indexed(const wire::IndexUpdate& update);
  void Tend();
  Task<absl::Status> Publish();
  wire::RecordingReport Report() const;
  Task<> KeepReporting();
  Task<absl::StatusOr<v1::Title>> Seal();

  Broker& broker_;
  const std::shared_ptr<JobAppender> job_;
  std::shared_ptr<LiveIndexer> indexer_;
  std::shared_ptr<LiveTitle> live_;
  PacketAligner aligner_;
  std::string name_;  // Once it is published.

  absl::Time starts_at_ = absl::InfinitePast();
  absl::Time ends_at_ = absl::InfiniteFuture();
  absl::Time heard_at_;
  std::optional<absl::Time> row_begun_at_;  // Of a last row that holds some of the feed.
  std::optional<absl::Time> dropping_since_;
  uint64_t feed_bytes_ = 0;
  std::deque<Receipt> receipts_;
  uint64_t acknowledged_bytes_ = 0;
  google::protobuf::RepeatedPtrField<v1::Gap> gaps_;
  std::set<std::string> warned_;
  std::vector<std::string> untold_warnings_;

  bool reporting_ = false;
  bool stopped_ = false;
  absl::Status fault_;
  Signal stopping_;
};

}  // namespace ropewalk
