#include "storage_agent/scheduler/mc_qos_insertion.h"

#include <algorithm>

namespace ropewalk {
namespace {

// A queue that needs more than this for one arrival is overloaded, and shuffling will not cure it.
constexpr size_t kMostRepairs = 8;
constexpr size_t kMostVictims = 16;

// The time by which `behind` must still finish if `mover` is to go ahead of it. What a rescue
// allowed a reserved request beyond its slot is not for unreserved work to use.
Nanos LimitAgainst(const QueuedRequest& mover, const QueuedRequest& behind) {
  return behind.reserved() && !mover.reserved() ? behind.slot_end : behind.limit;
}

}  // namespace

bool KeepsReservedSlots(const ScanQueue& queue, const QueuedRequest& entry, size_t place) {
  return queue.Fits(entry, place, [](const QueuedRequest& behind) {
    return behind.reserved() ? behind.slot_end : kNever;
  });
}

void McQosInsertion::InsertWrite(const QueuedRequest& write) {
  // The farthest partition that is soon enough, or failing that the nearest.
  ScanQueue::Places places = queue_.TimelyPlaces(write);
  places.push_back(queue_.FirstScanPlace(write));
  places.push_back(queue_.size());
  const size_t place = *std::ranges::find_if(
      places, [&](size_t candidate) { return KeepsReservedSlots(queue_, write, candidate); });

  std::vector<uint64_t> sad_ids;
  if (Case1NobodySad(write, place, sad_ids)) return;
  for (const uint64_t id : sad_ids) {
    const size_t sad = *queue_.Find(id);
    if (!queue_.sad(sad)) continue;  // An earlier repair saved this one too.
    const size_t cause = *queue_.Find(write.id());
    if (sad == cause) {
      Case5SadNewWrite(sad);
    } else if (queue_[sad].is_r_nn()) {
      Case2SadRnn(sad);
    } else if (queue_[sad].lossy()) {
      Case3SadRdl(sad, cause);
    } else {
      Case4SadWrite(sad, cause);
    }
  }
  SettleSadRequests();
}

bool McQosInsertion::Case1NobodySad(const QueuedRequest& write, size_t place,
                                    std::vector<uint64_t>& sad) {
  sad = InsertAndListSad(write, place);
  if (queue_.sad(place)) sad.insert(sad.begin(), write.id());
  return sad.empty();
}

// If it cannot be promoted it stays, sad: writes outrank R_nn.
void McQosInsertion::Case2SadRnn(size_t sad) { Promote(sad); }

void McQosInsertion::Case3SadRdl(size_t sad, size_t cause) {
  if (!Promote(sad) && !DemoteVictims(cause, sad)) late_.Add(queue_.Take(sad));
}

void McQosInsertion::Case4SadWrite(size_t sad, size_t cause) {
  if (!Promote(sad) && !DemoteVictims(cause, sad)) ForceAhead(sad);
}

// As case 4, but the victims may come from anywhere ahead.
void McQosInsertion::Case5SadNewWrite(size_t sad) { Case4SadWrite(sad, 0); }

bool McQosInsertion::InsertRdl(const QueuedRequest& read) {
  ScanQueue::Places places = queue_.TimelyPlaces(read);
  // A new last partition disturbs nobody, so it comes before all but the present last one.
  places.insert(places.begin() + (places.empty() ? 0 : 1), queue_.size());
  if (places.back() != 0) places.push_back(0);
  return std::ranges::any_of(places, [&](size_t place) { return TryRdlAt(read, place); });
}

bool McQosInsertion::TryRdlAt(const QueuedRequest& read, size_t place) {
  if (queue_.FinishAt(read, place) > read.limit) return false;
  if (!read.reserved() && !KeepsReservedSlots(queue_, read, place)) return false;
  const std::vector<uint64_t> sad_ids = InsertAndListSad(read, place);

  // The paper's case 1: demote R_nn for each sad request that this one may not displace.
  UndoStack stack;
  for (size_t i = place + 1; i < queue_.size(); ++i) {
    const bool may_displace = read.reserved() ? !queue_[i].reserved() : queue_[i].is_r_nn();
    if (may_displace || LiftVictims(place, i, stack)) continue;
    Undo(stack);
    queue_.Take(place);
    return false;
  }
  Commit(stack);

  // The paper's case 2: promote the requests that this one may displace, or leave them sad.
  for (const uint64_t id : sad_ids) {
    const size_t sad = *queue_.Find(id);
    if (queue_.sad(sad)) Promote(sad);
  }
  return true;
}

void McQosInsertion::InsertRnn(const QueuedRequest& read) {
  const auto limit_of = [&](const QueuedRequest& behind) { return LimitAgainst(read, behind); };
  for (const size_t place : queue_.TimelyPlaces(read)) {
    if (queue_.Fits(read, place, limit_of)) return queue_.Insert(place, read);
  }
  queue_.Append(read);
}

void McQosInsertion::SettleSadRequests() {
  const auto unsettled = [&](size_t i) {
    return queue_.sad(i) && queue_[i].real_time() && !queue_[i].reserved();
  };
  std::vector<uint64_t> sad_ids;
  bool any_sad = false;
  for (size_t i = 0; i < queue_.size() && sad_ids.size() < kMostRepairs; ++i) {
    if (!unsettled(i)) continue;
    any_sad = true;
    if (queue_[i].limit > queue_.TimeBefore(0)) sad_ids.push_back(queue_[i].id());
  }
  if (!any_sad) return;
  for (const uint64_t id : sad_ids) {
    const size_t sad = *queue_.Find(id);
    if (queue_.sad(sad) && !Promote(sad)) DemoteVictims(0, sad);
  }
  // A request is lost at most once, so this costs each request one removal in its life.
  for (size_t i = 0; i < queue_.size();) {
    if (unsettled(i) && queue_[i].lossy()) {
      late_.Add(queue_.Take(i));
    } else {
      ++i;
    }
  }
}

// Returns the first few unreserved requests that were not sad before and now are.
std::vector<uint64_t> McQosInsertion::InsertAndListSad(const QueuedRequest& entry, size_t place) {
  const Nanos delay = queue_.DelayAt(entry, place);
  queue_.Insert(place, entry);
  std::vector<uint64_t> sad_ids;
  for (size_t i = place + 1; i < queue_.size() && sad_ids.size() < kMostRepairs; ++i) {
    if (queue_.sad(i) && queue_.finish(i) - delay <= queue_[i].limit && !queue_[i].reserved()) {
      sad_ids.push_back(queue_[i].id());
    }
  }
  return sad_ids;
}

// Moves a sad request to a nearer partition, if that saves it and makes nobody else sad.
bool McQosInsertion::Promote(size_t sad) {
  const QueuedRequest entry = queue_.Take(sad);
  const Nanos old_delay = queue_.DelayAt(entry, sad);
  for (const size_t place : queue_.TimelyPlaces(entry, sad)) {
    const Nanos delay = queue_.DelayAt(entry, place);
    const auto harmed = [&](size_t i) {
      const Nanos limit = LimitAgainst(entry, queue_[i]);
      const Nanos added = i < sad ? delay : delay - old_delay;
      if (added <= 0 || queue_.finish(i) + delay <= limit) return false;
      const bool was_sad = queue_.finish(i) + delay - added > limit;
      return queue_[i].reserved() || !was_sad;
    };
    size_t i = place;
    while (i < queue_.size() && !harmed(i)) ++i;
    if (i < queue_.size()) continue;
    queue_.Insert(place, entry);
    return true;
  }
  queue_.Insert(sad, entry);
  return false;
}

// Moves R_nn from between `from` and a sad request to behind it, if that saves it.
bool McQosInsertion::DemoteVictims(size_t from, size_t sad) {
  UndoStack stack;
  const bool saved = LiftVictims(from, sad, stack);
  saved ? Commit(stack) : Undo(stack);
  return saved;
}

// Moves a sad request to a nearer partition or to the head, whatever unreserved work suffers.
void McQosInsertion::ForceAhead(size_t sad) {
  const QueuedRequest entry = queue_.Take(sad);
  ScanQueue::Places places = queue_.TimelyPlaces(entry, sad);
  // The writes at the head keep scan order among themselves. A W_dl gives way like an R_dl.
  const uint64_t head = queue_.HeadBefore(0);
  size_t among_writes = 0;
  while (among_writes < sad && queue_[among_writes].write() && !queue_[among_writes].lossy() &&
         queue_[among_writes].ScanDistance(head) <= entry.ScanDistance(head)) {
    ++among_writes;
  }
  places.push_back(among_writes);
  const auto place = std::ranges::find_if(
      places, [&](size_t candidate) { return KeepsReservedSlots(queue_, entry, candidate); });
  queue_.Insert(place == places.end() ? sad : *place, entry);
}

// Moves R_nn from the queue to `stack`, nearest first, until the request at `sad` is on time, and
// returns whether it is. `sad` is updated as that request's index falls.
bool McQosInsertion::LiftVictims(size_t from, size_t& sad, UndoStack& stack) {
  for (size_t i = sad; queue_.sad(sad) && i-- > from && stack.size() < kMostVictims;) {
    // For a reserved request a W_nn gives way as well: its writer only has to wait.
    if (queue_[sad].reserved() ? queue_[i].real_time() : !queue_[i].is_r_nn()) continue;
    stack.emplace_back(i, queue_.Take(i));
    --sad;
  }
  return !queue_.sad(sad);
}

void McQosInsertion::Commit(UndoStack& stack) {
  for (; !stack.empty(); stack.pop_back()) InsertRnn(stack.back().second);
}

void McQosInsertion::Undo(UndoStack& stack) {
  for (; !stack.empty(); stack.pop_back()) queue_.Insert(stack.back().first, stack.back().second);
}

}  // namespace ropewalk
