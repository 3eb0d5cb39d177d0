// Indexing a feed as it comes. Its time begins with its first key frame.

#include <unistd.h>

#include <set>

#include "common/check.h"
#include "common/clock.h"
#include "ropewalk/internal/v1/media_child.pb.h"
#include "server/sandbox/indexer/scan.h"
#include "server/sandbox/process/child_protocol.h"

namespace ropewalk::media {
namespace {

constexpr absl::Duration kUpdatePeriod = absl::Milliseconds(150);
// A picture that is announced but has not come after so many packets is not waited for.
constexpr size_t kPacketsWithoutPicture = 2000;
// Sound may lie this many packets behind the last picture.
constexpr size_t kPacketsAfterEnd = 50;
constexpr double kTicksPerSecond = 90'000;

class FeedScan {
 public:
  explicit FeedScan(double duration_seconds)
      : duration_(duration_seconds > 0 ? static_cast<int64_t>(duration_seconds * 1e9)
                                       : INT64_MAX / 4) {}

  absl::Status Run() {
    RETURN_IF_ERROR(scan_.Open());
    for (size_t after_end = 0; after_end < kPacketsAfterEnd && scan_.ReadPacket();) {
      ++packets_;
      if (lead_ != nullptr && lead_->track.reached_end()) ++after_end;
      if (SteadyClock().Now() >= updated_at_ + kUpdatePeriod || packets_ % kPacketsAfterEnd == 0)
        SendUpdate();
    }
    at_end_ = true;
    SendUpdate();
    return lead_ != nullptr
               ? absl::OkStatus()
               : absl::InvalidArgumentError("the feed has no picture or sound that can be played");
  }

 private:
  AVMediaType TypeOf(size_t stream) const {
    return scan_.input().streams[stream]->codecpar->codec_type;
  }

  // Sets each program's time zero: its first picture, or if it has none, its first sound.
  void FindOrigins() {
    std::deque<Scan::Stream>& streams = scan_.streams();
    std::set<const Scan::ProgramClock*> with_picture;
    for (const AVMediaType type : {AVMEDIA_TYPE_VIDEO, AVMEDIA_TYPE_AUDIO}) {
      for (size_t number = 0; number < streams.size(); ++number) {
        Scan::Stream& scanned = streams[number];
        if (TypeOf(number) != type || scanned.clock->origin) continue;
        if (type == AVMEDIA_TYPE_VIDEO) {
          with_picture.insert(scanned.clock);
        } else if (with_picture.contains(scanned.clock) && packets_ < kPacketsWithoutPicture &&
                   !at_end_) {
          continue;
        }
        scanned.clock->origin = scanned.track.first_time();
        if (lead_ == nullptr && scanned.clock->origin) lead_ = &scanned;
      }
    }
  }

  void SendUpdate() {
    if (packets_ == std::exchange(packets_at_update_, packets_) && !at_end_) return;
    updated_at_ = SteadyClock().Now();
    FindOrigins();
    if (lead_ == nullptr) return;
    internal::v1::IndexUpdate update;
    StoredIndex& index = *update.mutable_index() = scan_.Header();
    if (!std::exchange(tables_sent_, true)) index.set_program_tables(scan_.ProgramTables());
    for (Scan::Stream& scanned : scan_.streams()) {
      const std::optional<int64_t> origin = scanned.clock->origin;
      // Until a program has its origin, nothing of it is shown.
      const int64_t first = origin.value_or(INT64_MAX / 4);
      *index.add_tracks() = scanned.track.DrainNewPackets(scan_.input(), first, first + duration_);
      for (const ClockBreak& found : scanned.track.DrainClockBreaks()) {
        if (&scanned != lead_) continue;
        auto& reported = *update.add_breaks();
        reported.set_at_seconds(static_cast<double>(found.at) / kTicksPerSecond -
                                static_cast<double>(first) / 1e9);
        reported.set_step_seconds(static_cast<double>(found.step) / kTicksPerSecond);
        reported.set_closed(found.closed);
      }
    }
    update.set_complete(at_end_ && lead_->track.reached_end());
    if (!SendToParent(ChildMessage::kData, update.SerializeAsString())) _exit(1);
  }

  const int64_t duration_;  // In nanoseconds.
  FeedReader feed_{STDIN_FILENO, [this] { SendUpdate(); }};
  Scan scan_{feed_};
  const Scan::Stream* lead_ = nullptr;
  size_t packets_ = 0;
  size_t packets_at_update_ = 0;
  absl::Time updated_at_ = absl::InfinitePast();
  bool tables_sent_ = false;
  bool at_end_ = false;
};

}  // namespace

absl::Status ScanFeed() {
  internal::v1::LiveIndexRequest request;
  return ReceiveFromParent(request) ? FeedScan(request.duration_seconds()).Run() : absl::OkStatus();
}

}  // namespace ropewalk::media
