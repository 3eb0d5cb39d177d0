#pragma once

#include <list>
#include <memory>

#include "client/policy/read_schedule.h"
#include "client/policy/stripe_read.h"
#include "server/simulation/stream.h"

namespace ropewalk::sim {

// A stored film.
struct Title {
  StoredObject object;
  Demand demand;  // Of playing it all. Its spans follow one another from the object's first byte.
  ByteRate rate;  // The mean.
  // For a title that is played over HLS, how much its players try to hold. Each span of its demand
  // is then a segment, which is due whole. It is zero for a paced stream.
  absl::Duration player_buffer;
};

// A simulated player, which uses a title's bytes at the title's pace, or over HLS takes them as
// far ahead as its buffer allows. The distribution agent's ReadSchedule and StripeRead decide what
// it asks of the disks.
//
// It counts a miss whenever a visit's bytes come later than the first plan since its last seek said
// that they would be needed, even if it has been planned again since. One thread uses it.
class Viewer : public std::enable_shared_from_this<Viewer> {
 public:
  // Plays `title` from one of its spans to its end. Returns null if the job is refused. The viewer
  // keeps itself alive until it ends. `cluster` and `title` outlive it.
  static std::shared_ptr<Viewer> Start(Cluster& cluster, const Title& title, size_t from_span,
                                       Stream::OnEnd on_end);

  // Stops now, and goes on from a span of the title after `pause`. It must not have ended.
  void Seek(size_t to_span, absl::Duration pause);

  const Stream& stream() const { return stream_; }

 private:
  enum class Activity { kPlaying, kStalled };  // Stalled, it waits for a visit to make room.

  Viewer(Cluster& cluster, const Title& title, size_t from_span, JobId id, ClientJob job,
         const Plan& plan, Stream::OnEnd on_end);

  // Takes the schedule's next step, and arranges to be called for the one after.
  void Step();
  void StepAt(absl::Time time);
  void StepWhenWindowOpens();
  void StepWhenThereIsRoom();
  // Takes from the buffer what the player wants by now.
  void Play();
  bool is_greedy() const { return title_.player_buffer > absl::ZeroDuration(); }
  void ReplanTheRest();
  void BeginVisit();
  // Visits are named by their offsets, since a timer may outlast one. Returns null if it has gone.
  StripeRead* FindIncomplete(uint64_t offset);
  void AskMembers(StripeRead& read);
  void OnServed(StripeRead& read, uint32_t member);

  Cluster& cluster_;
  const Title& title_;
  Stream stream_;
  ReadSchedule schedule_;  // Its demand has the title's own seconds.
  Activity activity_ = Activity::kPlaying;
  uint64_t first_offset_;        // Where in the title the schedule's demand begins.
  uint64_t arrived_bytes_ = 0;   // How much of that demand has come, with no gap.
  absl::Time promised_origin_;   // The schedule's origin in the first plan since the last seek.
  std::list<StripeRead> reads_;  // The visits begun, from the first that is incomplete.
};

}  // namespace ropewalk::sim
