#include "server/media/packaging/fetch_plan.h"

#include <algorithm>

namespace ropewalk::media {
namespace {

// A fetch serves this many batches at most, which bounds what a packager holds.
constexpr size_t kHeldBatches = 12;

struct ByteRange {
  uint64_t begin = 0;
  uint64_t end = 0;
};

class FetchPlanner {
 public:
  explicit FetchPlanner(uint64_t near_bytes) : near_bytes_(near_bytes) {}

  // Adds a packet to the batch that is being collected. Returns how many more bytes the batch
  // needs.
  uint64_t AddPacket(size_t run, const Packet& packet) {
    if (packet.extent == 0) return 0;
    if (last_of_run_.size() <= run) last_of_run_.resize(run + 1, SIZE_MAX);
    if (last_of_run_[run] != SIZE_MAX) {
      ByteRange& last = needed_[last_of_run_[run]];
      if (packet.offset >= last.begin && packet.offset <= last.end + near_bytes_) {
        const uint64_t before = last.end;
        last.end = std::max(last.end, packet.end());
        return last.end - before;
      }
    }
    last_of_run_[run] = needed_.size();
    needed_.push_back({packet.offset, packet.end()});
    return packet.extent;
  }

  void EndBatch(absl::Duration due_at, uint32_t packets) {
    due_at_ = due_at;
    const size_t batch = plan_.batches.size();
    const size_t oldest =
        batch >= kHeldBatches ? plan_.batches[batch - kHeldBatches].fetches_end : 0;
    std::erase_if(held_, [&](size_t fetch) { return fetch < oldest; });
    first_new_ = plan_.fetches.size();
    std::ranges::sort(needed_, {}, &ByteRange::begin);
    for (const ByteRange& range : needed_) Cover(range);
    plan_.batches.push_back({due_at, packets, static_cast<uint32_t>(plan_.fetches.size())});
    needed_.clear();
    last_of_run_.clear();
  }

  FetchPlan Finish() { return std::move(plan_); }

 private:
  uint64_t EndOf(size_t fetch) const {
    return plan_.fetches[fetch].offset + plan_.fetches[fetch].length;
  }

  // Extends the plan with whatever part of `range` no held fetch covers.
  void Cover(ByteRange range) {
    const auto batch = static_cast<uint32_t>(plan_.batches.size());
    while (range.begin < range.end) {
      const auto next = std::ranges::partition_point(
          held_, [&](size_t fetch) { return EndOf(fetch) <= range.begin; });
      const uint64_t next_begin = next != held_.end() ? plan_.fetches[*next].offset : UINT64_MAX;
      if (next_begin <= range.begin) {
        plan_.last_batch[*next] = batch;
        range.begin = EndOf(*next);
        continue;
      }
      const uint64_t end = std::min(range.end, next_begin);
      const bool near = next != held_.begin() && range.begin - EndOf(next[-1]) <= near_bytes_;
      if (near && next[-1] >= first_new_) {
        plan_.fetches[next[-1]].length += end - EndOf(next[-1]);
      } else {
        const uint64_t begin = near ? EndOf(next[-1]) : range.begin;
        held_.insert(next, plan_.fetches.size());
        plan_.fetches.push_back({begin, end - begin, due_at_});
        plan_.last_batch.push_back(batch);
      }
      range.begin = end;
    }
  }

  const uint64_t near_bytes_;
  FetchPlan plan_;
  std::vector<size_t> held_;  // Recent fetches, by offset. They never overlap.
  std::vector<ByteRange> needed_;
  std::vector<size_t> last_of_run_;  // For each run, its latest range in `needed_`.
  size_t first_new_ = 0;             // The first fetch of the batch that is being planned.
  absl::Duration due_at_;
};

}  // namespace

FetchPlan PlanFetches(const Selection& selection, bool sparse, absl::Duration not_before) {
  const int64_t start = absl::ToInt64Microseconds(selection.start);
  const int64_t batch_time = absl::ToInt64Microseconds(kBatchTime);
  FetchPlanner planner(sparse ? 0 : kNearBytes);
  PacketWalk walk(selection.runs);
  for (std::optional<PacketWalk::Step> step = walk.Next(); step;) {
    // What is decoded before the start is needed at once.
    const int64_t begin =
        std::max(step->microseconds, start + absl::ToInt64Microseconds(not_before));
    uint32_t packets = 0;
    for (uint64_t bytes = 0; step && step->microseconds < begin + batch_time && bytes < kBatchBytes;
         step = walk.Next()) {
      bytes += planner.AddPacket(step->run, *step->packet) + step->packet->literal_bytes;
      ++packets;
    }
    planner.EndBatch(absl::Microseconds(begin - start), packets);
  }
  return planner.Finish();
}

}  // namespace ropewalk::media
