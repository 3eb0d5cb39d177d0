#pragma once

#include <memory>
#include <vector>

#include "client/policy/write_schedule.h"
#include "server/simulation/stream.h"

namespace ropewalk::sim {

// A simulated source that writes an object of known size at a steady rate, a stripe at a time. The
// distribution agent's WriteSchedule decides what it asks of the disks. It is thus a JobWriter with
// a rate; the daemon's live recordings go through JobAppender, which is not simulated.
//
// It counts a miss whenever a stripe is complete later than its deadline in the first plan, even if
// it has been planned again since. One thread uses it.
class Recorder : public std::enable_shared_from_this<Recorder> {
 public:
  // Records at `rate` for `length`. Returns null if the job is refused. The recorder keeps itself
  // alive until it ends. `cluster` outlives it.
  static std::shared_ptr<Recorder> Start(Cluster& cluster, ByteRate rate, absl::Duration length,
                                         Stream::OnEnd on_end);

  const Stream& stream() const { return stream_; }

 private:
  Recorder(Cluster& cluster, ByteRate rate, JobId id, ClientJob job, const Plan& plan,
           Stream::OnEnd on_end);

  void ScheduleNextStripe();
  void SendStripe(uint64_t length);
  // Gives up the columns that are about to make a stripe late.
  void GiveUpOverdueColumns();
  void TallyCompletedStripes();

  Cluster& cluster_;
  Stream stream_;
  WriteSchedule schedule_;
  std::vector<absl::Time> promised_by_;  // By stripe.
  uint64_t written_bytes_ = 0;
};

}  // namespace ropewalk::sim
