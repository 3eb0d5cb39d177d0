#include "mediator/planning/planner.h"

#include <algorithm>

#include "common/recording_pace.h"

namespace ropewalk {
namespace {

// A visit lasts a stream this long: a whole block at 8 Mbit/s, and little memory at low rates.
constexpr absl::Duration kVisitPeriod = absl::Milliseconds(8400);
constexpr uint64_t kSmallestVisitBytes = 4 * kPieceBytes;
// The buffer keeps every window about this wide or wider, whatever the bursts.
constexpr absl::Duration kNarrowestWindow = absl::Seconds(3);
constexpr uint64_t kLargestBufferBytes = 96 * kMiB;
// A buffer holds a train of every column, so objects that are striped widely are read without.
constexpr uint64_t kLargestTrainBytes = 64 * kMiB;
// A job shorter than this is not a rate worth the name; its slots alone account for its seeks.
constexpr absl::Duration kShortestRun = absl::Seconds(2);

// How long a stream reads block by block, at kTrainSoon and at kTrainLater.
constexpr absl::Duration kFirstTrainSoon = absl::Seconds(10);
constexpr absl::Duration kFirstTrainLater = absl::Seconds(60);

// Three blocks in four need no seek, but a sweep ends in the middle of some trains.
constexpr double kJoinedPartOfTrain = 0.66;

// Returns the part whose visits are the largest.
size_t WidestPart(const ClientJob& job) {
  size_t widest = 0;
  for (size_t part = 1; part < job.parts(); ++part) {
    if (VisitBytes(job, part) > VisitBytes(job, widest)) widest = part;
  }
  return widest;
}

// Returns what the buffer needs for a train, beyond what it needs for the train's first visit.
uint64_t BytesJoined(const ClientJob& job, VisitLength length) {
  return IsTrain(length) ? job.layout.train_bytes() - job.layout.stripe_bytes() : 0;
}

uint64_t BufferForOneVisit(const ClientJob& job, uint64_t visit, Redundancy redundancy) {
  const bool write = IsWrite(job.request_class);
  // A write's demand may be only its next horizon, or nothing at all in spare time.
  const uint64_t whole = write ? job.layout.size_bytes : job.demand.total_bytes();
  uint64_t bytes = 2 * visit;
  if (HasDeadline(job.request_class)) {
    // A wider stripe makes visits larger and rarer, but needs no wider a window.
    const uint64_t one_member = visit / redundancy.data;
    const uint64_t ahead = write ? one_member : one_member / 8 * 7;
    bytes = visit + std::max(ahead, job.demand.PeakBytes(kNarrowestWindow));
  }
  bytes = std::min(bytes, std::max(kLargestBufferBytes, 2 * visit));
  return write && whole == 0 ? bytes : std::min(bytes, whole);
}

// The length of a read at `position`, with `rest` bytes to the end of its run or stripe. The first
// is small, so that the stream starts soon; each buys the time for a larger one.
uint64_t ReadLength(const ObjectLayout& layout, uint64_t position, uint64_t in_stripe,
                    uint64_t rest, uint64_t visit) {
  const uint64_t row = layout.row_bytes();
  const uint64_t ramp = std::clamp(visit / 4 / layout.redundancy.data + position, row, visit);
  if (rest <= std::min(visit, ramp + ramp / 2)) return rest;
  // Even parts, so that no sliver costs a seek; cut between rows, so that none is read twice.
  const uint64_t even = DivideRoundingUp(rest, DivideRoundingUp(rest, ramp));
  uint64_t end = RoundUp(in_stripe + even, row);
  if (end - in_stripe > visit) end -= row;
  return std::min(end - in_stripe, rest);
}

// The length of a read with `rest` bytes to the end of its run or stripe, of which the first `due`
// are all needed at the start, as an HLS viewer's first segment is. Smaller reads would bring them
// no sooner, and a longer one would take more of the near future, which is scarce.
uint64_t OpeningReadLength(const ObjectLayout& layout, uint64_t due, uint64_t in_stripe,
                           uint64_t rest, uint64_t visit) {
  const uint64_t length =
      rest <= due + visit / 4 ? rest : RoundUp(in_stripe + due, layout.row_bytes()) - in_stripe;
  return length <= std::min(rest, visit) ? length
                                         : ReadLength(layout, visit, in_stripe, rest, visit);
}

void SetWindow(const ClientJob& job, uint64_t position, uint64_t buffer_bytes, Strand& strand) {
  const Demand& demand = job.demand;
  const uint64_t end = position + strand.length;
  if (IsWrite(job.request_class)) {
    // From when the block is full until the client needs its room again.
    const uint64_t wraps_at = position + buffer_bytes;
    const uint64_t beyond = wraps_at - std::min(wraps_at, demand.total_bytes());
    strand.earliest = demand.TimeAt(end);
    strand.deadline =
        std::max(demand.TimeAt(wraps_at) + job.rate.TimeFor(beyond),
                 wraps_at < demand.total_bytes() ? absl::ZeroDuration()
                                                 : strand.earliest + kNarrowestWindow);
  } else {
    // From when there is room for it until the client needs its first byte.
    strand.earliest =
        end <= buffer_bytes ? -absl::InfiniteDuration() : demand.TimeAt(end - buffer_bytes);
    strand.deadline = demand.TimeAt(position);
  }
}

// Joins each visit that goes on in the same train to the one before, and opens its window as early.
void JoinTrains(const ClientJob& job, absl::Duration first_after, std::vector<Strand>& strands) {
  const auto may_lead = [&](const Strand& strand) {
    if (!HasDeadline(job.request_class)) return true;
    return job.keeps_start ? strand.earliest >= absl::ZeroDuration()
                           : strand.deadline >= first_after;
  };
  const size_t members = job.layout.redundancy.members();
  const uint64_t train_bytes = job.layout.train_bytes();
  for (size_t first = members; first < strands.size(); first += members) {
    const Strand& before = strands[first - 1];
    const uint64_t offset = strands[first].offset;
    if (offset != before.offset + before.length || offset % train_bytes == 0 || !may_lead(before))
      continue;
    for (size_t member = 0; member < members; ++member) {
      strands[first + member].joined = true;
      strands[first + member].earliest = before.earliest;
    }
  }
}

Plan PlanRecording(const ClientJob& job) {
  const uint64_t tail = LiveTailBytes(job.rate);
  return {.buffer_bytes = tail,
          .parity_bytes = tail / job.layout.redundancy.data * job.layout.redundancy.parity,
          .visits_per_second = 1 / absl::ToDoubleSeconds(kAppendPeriod)};
}

}  // namespace

std::vector<DiskId> ClientJob::Columns() const {
  std::vector<DiskId> columns = layout.disks;
  for (const ObjectLayout& part : further_parts)
    columns.insert(columns.end(), part.disks.begin(), part.disks.end());
  return columns;
}

uint64_t VisitBytes(const ClientJob& job, size_t part, VisitLength length) {
  if (IsWrite(job.request_class)) return job.layout.stripe_bytes();
  const uint64_t data = job.Part(part).redundancy.data;
  if (!HasDeadline(job.request_class)) return kBlockBytes * data;
  const uint64_t chosen = job.visit_bytes != 0
                              ? job.visit_bytes
                              : std::max(job.rate.BytesIn(kVisitPeriod), kSmallestVisitBytes);
  const uint64_t most = length == VisitLength::kShort ? kBlockBytes / 4 : kBlockBytes;
  return RoundDown(std::clamp(chosen, kPieceBytes, most), kPieceBytes) * data;
}

uint64_t BufferBytes(const ClientJob& job, VisitLength length) {
  const size_t widest = WidestPart(job);
  return BufferForOneVisit(job, VisitBytes(job, widest, length), job.Part(widest).redundancy) +
         BytesJoined(job, length);
}

bool CanReadInTrains(const ClientJob& job) {
  const uint64_t bytes =
      job.may_seek || job.demand.spans().empty() ? job.layout.size_bytes : job.demand.total_bytes();
  return !IsWrite(job.request_class) && job.parts() == 1 && job.layout.in_trains &&
         job.visit_bytes == 0 && VisitBytes(job) == job.layout.stripe_bytes() &&
         job.layout.train_bytes() <= kLargestTrainBytes && bytes >= 2 * job.layout.train_bytes();
}

void MakeRoomForEarlyReads(const ClientJob& job, Plan& plan) {
  std::vector<Strand>& strands = plan.strands;
  absl::Duration earliest = absl::InfiniteDuration();
  uint64_t end = job.demand.total_bytes();
  for (auto last = strands.end(); last != strands.begin();) {
    // The strands of a visit are asked for together, and so are the visits of a train.
    auto first = last;
    uint64_t length = 0;
    do {
      first -= job.Part(PartAt(first[-1].offset)).redundancy.members();
      length += first->length;
    } while (first->joined);
    for (auto strand = first; strand != last; ++strand)
      earliest = std::min(earliest, strand->earliest);
    for (auto strand = first; strand != last; ++strand) strand->earliest = earliest;
    // Rounding makes a window that was not moved look a few bytes early.
    const uint64_t held = end - std::min(end, job.demand.PositionAt(earliest - plan.start));
    if (held > plan.buffer_bytes + kSectorBytes) plan.buffer_bytes = held;
    end -= length;
    last = first;
  }
}

Plan PlanStrands(const ClientJob& job, VisitLength length, uint64_t least_buffer_bytes) {
  if (job.is_recording()) return PlanRecording(job);
  const bool timed = HasDeadline(job.request_class);
  const std::vector<Span>& spans = job.demand.spans();
  std::vector<size_t> first_columns = {0};
  for (size_t part = 0; part < job.parts(); ++part)
    first_columns.push_back(first_columns.back() + job.Part(part).disks.size());
  const size_t widest = WidestPart(job);
  const Redundancy redundancy = job.Part(widest).redundancy;
  const uint64_t largest_visit = VisitBytes(job, widest, length);
  Plan plan{.buffer_bytes = std::max(BufferBytes(job, length), least_buffer_bytes),
            .visit_length = length};
  // A train is sent when its first visit would be, so that visit's window is the one that counts.
  const uint64_t first_visit_buffer = plan.buffer_bytes - BytesJoined(job, length);
  plan.parity_bytes =
      std::min(largest_visit, plan.buffer_bytes) / redundancy.data * redundancy.parity;
  uint64_t position = 0;
  uint64_t steady_visits = 0;
  const uint64_t opening_bytes = timed ? job.demand.PositionAt(absl::ZeroDuration()) : 0;
  for (size_t next = 0; next < spans.size();) {
    // A run: spans that follow one another in the object too.
    uint64_t offset = spans[next].offset;
    uint64_t run_end = offset;
    while (next < spans.size() && spans[next].offset == run_end) run_end += spans[next++].length;
    const size_t part = PartAt(offset);
    const ObjectLayout& layout = job.Part(part);
    const uint64_t visit = VisitBytes(job, part, length);
    const uint64_t held = job.demand.held_bytes();
    const uint64_t skipped = std::min(held - std::min(held, position), run_end - offset);
    offset += skipped;
    position += skipped;

    while (offset < run_end) {
      const uint64_t stripe = layout.StripeAt(OffsetAt(offset));
      const uint64_t stripe_start = AddressOf(part, layout.StripeStart(stripe));
      const uint64_t end = std::min(run_end, stripe_start + layout.stripe_bytes());
      steady_visits += DivideRoundingUp(end - offset, visit);
      while (offset < end) {
        Strand strand{offset, end - offset};
        if (!IsWrite(job.request_class) && position < opening_bytes && opening_bytes > visit / 4) {
          strand.length = OpeningReadLength(layout, opening_bytes - position, offset - stripe_start,
                                            end - offset, visit);
        } else if (!IsWrite(job.request_class)) {
          strand.length = ReadLength(layout, job.segment > absl::ZeroDuration() ? visit : position,
                                     offset - stripe_start, end - offset, visit);
        }
        strand.member_bytes = layout.RangeInMembers(OffsetAt(offset), strand.length).length;
        if (timed) SetWindow(job, position, first_visit_buffer, strand);
        for (uint32_t member = 0; member < layout.redundancy.members(); ++member) {
          strand.disk_index =
              first_columns[part] + layout.DiskIndexOf(layout.BlockOf(stripe, member));
          plan.strands.push_back(strand);
        }
        offset += strand.length;
        position += strand.length;
      }
    }
  }
  if (timed) {
    const double seconds = absl::ToDoubleSeconds(std::max(job.demand.duration(), kShortestRun));
    plan.visits_per_second =
        std::max(job.rate.bytes_per_second() /
                     static_cast<double>(IsWrite(job.request_class) ? kBlockBytes * redundancy.data
                                                                    : VisitBytes(job, 0, length)),
                 (static_cast<double>(steady_visits) - 1) / seconds);
  }
  if (IsTrain(length)) {
    JoinTrains(job, length == VisitLength::kTrainSoon ? kFirstTrainSoon : kFirstTrainLater,
               plan.strands);
    plan.joined_per_second =
        job.rate.bytes_per_second() / static_cast<double>(largest_visit) * kJoinedPartOfTrain;
  }
  if (timed && job.segment > absl::ZeroDuration())
    plan.visits_per_second += 1 / absl::ToDoubleSeconds(job.segment);
  return plan;
}

}  // namespace ropewalk
