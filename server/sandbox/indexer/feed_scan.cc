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
      if (SteadyClock().Now() >= told_at_ + kUpdatePeriod || packets_ % kPacketsAfterEnd == 0)
        Collect();
    }
    at_end_ = true;
    Collect();
    return lead_ != nullptr
               ? absl::OkStatus()
               : absl::InvalidArgumentError("the feed has no picture or sound that can be played");
  }

 private:
  AVMediaType TypeOf(size_t lane) const {
    return scan_.input().streams[lane]->codecpar->codec_type;
  }

  void FindOrigins() {
    std::deque<Scan::Lane>& lanes = scan_.lanes();
    std::set<const Scan::ProgramClock*> with_picture;
    for (const AVMediaType type : {AVMEDIA_TYPE_VIDEO, AVMEDIA_TYPE_AUDIO}) {
      for (size_t number = 0; number < lanes.size(); ++number) {
        Scan::Lane& lane = lanes[number];
        if (TypeOf(number) != type || lane.clock->origin) continue;
        if (type == AVMEDIA_TYPE_VIDEO) {
          with_picture.insert(lane.clock);
        } else if (with_picture.contains(lane.clock) && packets_ < kPacketsWithoutPicture &&
                   !at_end_) {
          continue;
        }
        lane.clock->origin = lane.track.first_time();
        if (lead_ == nullptr && lane.clock->origin) lead_ = &lane;
      }
    }
  }

  void Collect() {
    if (packets_ == std::exchange(packets_told_, packets_) && !at_end_) return;
    told_at_ = SteadyClock().Now();
    FindOrigins();
    if (lead_ == nullptr) return;
    internal::v1::IndexUpdate update;
    StoredIndex& index = *update.mutable_index() = scan_.Header();
    if (!std::exchange(tables_told_, true)) index.set_program_tables(scan_.ProgramTables());
    for (Scan::Lane& lane : scan_.lanes()) {
      const std::optional<int64_t> origin = lane.clock->origin;
      // Until a program has its origin, nothing of it is shown.
      const int64_t first = origin.value_or(INT64_MAX / 4);
      *index.add_tracks() = lane.track.TakeNew(scan_.input(), first, first + duration_);
      for (const ClockBreak& found : lane.track.TakeBreaks()) {
        if (&lane != lead_) continue;
        auto& told = *update.add_breaks();
        told.set_at_seconds(static_cast<double>(found.at) / kTicksPerSecond -
                            static_cast<double>(first) / 1e9);
        told.set_step_seconds(static_cast<double>(found.step) / kTicksPerSecond);
        told.set_closed(found.closed);
      }
    }
    update.set_complete(at_end_ && lead_->track.reached_end());
    if (!TellParent(ChildMessage::kData, update.SerializeAsString())) _exit(1);
  }

  const int64_t duration_;  // In nanoseconds.
  FeedReader feed_{STDIN_FILENO, [this] { Collect(); }};
  Scan scan_{feed_};
  const Scan::Lane* lead_ = nullptr;
  size_t packets_ = 0;
  size_t packets_told_ = 0;
  absl::Time told_at_ = absl::InfinitePast();
  bool tables_told_ = false;
  bool at_end_ = false;
};

}  // namespace

absl::Status ScanFeed() {
  internal::v1::LiveIndexRequest request;
  return HearParent(request) ? FeedScan(request.duration_seconds()).Run() : absl::OkStatus();
}

}  // namespace ropewalk::media
