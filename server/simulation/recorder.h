#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "server/simulation/stream.h"

namespace ropewalk::sim {

// A simulated live recording at a steady rate. It is placed, planned and admitted as the daemon's
// are, and appends to each of its disks as JobAppender does, at the pace in recording_pace.h.
//
// It counts a miss for each append that is not written within kAppendWindow, and for each that is
// not durable within kDurableWindow. One thread uses it.
class Recorder : public std::enable_shared_from_this<Recorder> {
 public:
  // Records at `rate` for `length`. Returns null if the job is refused. The recorder keeps itself
  // alive until it ends. `cluster` outlives it.
  static std::shared_ptr<Recorder> Start(Cluster& cluster, ByteRate rate, absl::Duration length,
                                         Stream::OnEnd on_end);

  const Stream& stream() const { return stream_; }

 private:
  // How far the recording has got on one disk.
  struct Column {
    uint64_t sent_bytes = 0;
    uint64_t block_offset = 0;          // Where the block that is being filled lies.
    std::optional<absl::Time> sent_at;  // Of the append that is not yet durable, if there is one.
    int open_requests = 0;              // An append that crosses into a new block makes two.
  };

  Recorder(Cluster& cluster, absl::Duration length, JobId id, const ClientJob& job,
           const Plan& plan, Stream::OnEnd on_end);

  // Sends the column what the source has made for it since its last append.
  void Append(size_t index);
  void SendRequest(size_t index, uint64_t length);
  void FinishRequest(size_t index);
  // Gives the column up if the append of `sent_at` is still open, and parity can stand in for it.
  void GiveUpIfOpen(size_t index, absl::Time sent_at);
  void FinishColumn();

  Cluster& cluster_;
  Stream stream_;
  const absl::Time began_;
  const ByteRate column_rate_;
  const uint64_t column_bytes_;
  std::vector<Column> columns_;
  size_t unfinished_columns_;
};

}  // namespace ropewalk::sim
