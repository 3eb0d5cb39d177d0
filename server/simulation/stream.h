// A simulated viewer or recorder. As the distribution agent does, it sends each strand when its
// window opens, and a read's parity strands only if their slots come with the data still missing.
// It counts a miss whenever bytes come later than the plan first said that they would be needed.
#pragma once

#include <deque>
#include <functional>
#include <memory>

#include "server/simulation/cluster.h"

namespace ropewalk::sim {

struct Title {
  StoredObject object;
  std::vector<Span> spans;
  ByteRate rate;
};

class Stream : public std::enable_shared_from_this<Stream> {
 public:
  // Told the memory that the stream held, when it has given up its seat.
  using Ended = std::function<void(uint64_t memory_bytes)>;

  // Nothing if the job is refused. `cluster` and `title` outlive the stream.
  static std::shared_ptr<Stream> Play(Cluster& cluster, const Title& title, size_t from_span,
                                      Ended ended);
  static std::shared_ptr<Stream> Record(Cluster& cluster, ByteRate rate, absl::Duration length,
                                        Ended ended);

  // For a viewer: stops now, and goes on from a span after `pause`.
  void Seek(size_t to_span, absl::Duration pause);

  bool ended() const { return !on_end_; }
  uint64_t memory_bytes() const { return memory_bytes_; }

 private:
  // The strands of one stretch of the object.
  struct Visit {
    absl::Time needed_at;
    uint32_t wanted = 0;  // Answers that are still to come.
    std::vector<std::pair<DiskId, uint64_t>> sent;
  };

  Stream(Cluster& cluster, const Title* title, ClientJob job)
      : cluster_(cluster), title_(title), job_(std::move(job)) {}

  static std::shared_ptr<Stream> Open(std::shared_ptr<Stream> stream, Ended ended);
  // Runs `step` then, unless the stream has sought or ended meanwhile.
  void Later(absl::Time time, std::function<void(Stream&)> step);
  void Adopt(Plan plan);
  void AwaitNextWindow();
  void BeginVisit();
  void Send(size_t strand_index);
  void Hear(size_t visit_index);
  void Withdraw(Visit& visit);
  Visit* OpenVisit(size_t index);
  size_t members() const { return job_.layout.redundancy.members(); }

  Cluster& cluster_;
  const Title* const title_;  // Null for a recording.
  ClientJob job_;
  JobId id_{};
  Ended on_end_;
  uint64_t memory_bytes_ = 0;

  uint64_t epoch_ = 0;
  Plan plan_;
  absl::Time planned_at_;
  uint64_t first_sequence_ = 0;
  uint64_t position_ = 0;
  size_t first_open_ = 0;  // The index of the front of `visits_`.
  std::deque<Visit> visits_;
};

}  // namespace ropewalk::sim
