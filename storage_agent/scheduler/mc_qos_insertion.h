// Where MC-QoS puts an arriving request, and how it repairs the sad requests that this makes
// (Aref, Kamel and Ghandeharizadeh, section 4.5). One rule is added to the paper's: no step moves
// unreserved work to where a reserved request behind it would finish after its slot.
//
// Every repair ends. A loop runs over a list of places or of sad requests that is drawn up before
// the loop starts and has a fixed greatest length, a step never adds to that list, and no step
// calls itself. Each step is linear in the queue, and so an insertion is too.
//
// Borrows the queue and the late list, and is used by their scheduler's thread.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "storage_agent/scheduler/late_requests.h"
#include "storage_agent/scheduler/scan_queue.h"

namespace ropewalk {

// Returns whether, with the unreserved `entry` inserted at `place`, every reserved request behind
// it would still finish within its slot.
bool KeepsReservedSlots(const ScanQueue& queue, const QueuedRequest& entry, size_t place);

// Inserts requests into a ScanQueue. A request is sad if it would finish after its limit.
class McQosInsertion {
 public:
  // `queue` and `late` must outlive this object. Requests that are given up on are moved to `late`.
  McQosInsertion(ScanQueue* queue, LateRequests* late) : queue_(*queue), late_(*late) {}

  // Inserts an unreserved request that cannot be lost (W_nn, W_dn or R_dn), and repairs the
  // requests that it makes sad. Section 4.5.2.
  void InsertWrite(const QueuedRequest& write);

  // Inserts an R_dl, a W_dl or any reserved request. If no place will do, returns false and leaves
  // the queue as it was. Section 4.5.4.
  bool InsertRdl(const QueuedRequest& read);

  // Inserts an R_nn where it is on time and makes no other request late, or else at the tail.
  // Section 4.5.5.
  void InsertRnn(const QueuedRequest& read);

  // Tries to save the sad, unreserved requests that have real deadlines. Lossy ones that stay sad
  // are moved to the late requests.
  void SettleSadRequests();

 private:
  // Requests taken out of the queue, each with the index it had.
  using UndoStack = std::vector<std::pair<size_t, QueuedRequest>>;

  // The five cases of section 4.5.2. `sad` is the index of a sad request, and `cause` that of the
  // new write.
  bool Case1NobodySad(const QueuedRequest& write, size_t place, std::vector<uint64_t>& sad);
  void Case2SadRnn(size_t sad);
  void Case3SadRdl(size_t sad, size_t cause);
  void Case4SadWrite(size_t sad, size_t cause);
  void Case5SadNewWrite(size_t sad);

  bool TryRdlAt(const QueuedRequest& read, size_t place);
  std::vector<uint64_t> InsertAndListSad(const QueuedRequest& entry, size_t place);

  bool Promote(size_t sad);
  bool DemoteVictims(size_t from, size_t sad);
  void ForceAhead(size_t sad);

  bool LiftVictims(size_t from, size_t& sad, UndoStack& stack);
  void Commit(UndoStack& stack);
  void Undo(UndoStack& stack);

  ScanQueue& queue_;
  LateRequests& late_;
};

}  // namespace ropewalk
