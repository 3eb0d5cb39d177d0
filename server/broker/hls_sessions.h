#pragma once
// HLS viewers. Each is an admitted session, whose requests share one seat. Used on the loop.

#include <map>

#include "client/transfer/job_reader.h"
#include "server/broker/course.h"
#include "server/media/hls/playlists.h"
#include "server/media/hls/segmenter.h"

namespace ropewalk {

class HlsSession {
 public:
  HlsSession(Broker& broker, Footage footage, hls::Segmenter segmenter, hls::Terms terms,
             uint64_t token, std::shared_ptr<JobReader> seat)
      : broker_(broker),
        footage_(std::move(footage)),
        segmenter_(std::move(segmenter)),
        terms_(terms),
        token_(token),
        seat_(std::move(seat)) {}

  // Brought up to date. For a recording it waits until there is a segment.
  Task<const hls::Segmenter*> Segments();
  absl::Cord Playlist(bool key_frames, const std::string& query) {
    return (key_frames ? key_frame_list_ : segment_list_).Text(segmenter_, is_recording(), query);
  }
  bool is_recording() const { return terms_.is_recording; }

  // A request's turn, which lasts as long as what is returned. The session outlives that.
  absl::StatusOr<std::shared_ptr<void>> BeginRequest();
  // A viewer who asks no faster than the title plays is served in the seat. One who runs ahead is
  // served in spare time, or in the seat once its time has come, whichever is sooner.
  Task<absl::StatusOr<absl::Cord>> Make(Excerpt excerpt, absl::Duration plays_for);

 private:
  friend class HlsSessions;

  Task<absl::StatusOr<absl::Cord>> MakeInSeat(CourseRequest request, absl::Duration plays_for);
  // DEADLINE_EXCEEDED at `until`.
  Task<absl::StatusOr<absl::Cord>> MakeInSpareTime(CourseRequest request, absl::Time until);

  Broker& broker_;
  const Footage footage_;
  hls::Segmenter segmenter_;
  hls::Playlist segment_list_{/*key_frames=*/false};
  hls::Playlist key_frame_list_{/*key_frames=*/true};
  const hls::Terms terms_;
  const uint64_t token_;
  const std::shared_ptr<JobReader> seat_;
  absl::Time used_at_ = SteadyClock().Now();
  absl::Time earned_at_;               // When what the seat has served would have played out.
  std::optional<size_t> next_packet_;  // After the last segment.
  int open_requests_ = 0;
  bool seat_is_busy_ = false;
  Signal seat_free_;
};

class HlsSessions {
 public:
  // Both outlive it, and it outlives the loop.
  HlsSessions(Broker& broker, Metrics& metrics);

  // With no `id` it is a new one, and `id` is set. One that has lapsed, or that another broker
  // began, is admitted afresh.
  Task<absl::StatusOr<std::shared_ptr<HlsSession>>> Find(std::string& id, std::string name,
                                                         hls::Terms terms, uint64_t token);
  bool Has(const std::string& id) const { return sessions_.contains(id); }
  void End(const std::string& id, uint64_t token);

 private:
  Task<> Lapse();

  Broker& broker_;
  prometheus::Gauge& count_;
  std::map<std::string, std::shared_ptr<HlsSession>> sessions_;
};

}  // namespace ropewalk
