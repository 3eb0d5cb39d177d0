// What reading and writing have in common: a job that the mediator has admitted, its lease, its
// plan, and the sending of its strands. Used on the distribution agent's loop only.
#pragma once

#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "client/transfer/distribution_agent.h"
#include "client/transfer/seat.h"

namespace ropewalk {

class HeldJob : public Seat, public std::enable_shared_from_this<HeldJob> {
 public:
  HeldJob(const HeldJob&) = delete;
  HeldJob& operator=(const HeldJob&) = delete;

  std::shared_ptr<Seat> seat() { return shared_from_this(); }
  JobId id() const override { return id_; }
  // Of its first object. A write has no other.
  const ObjectLayout& layout() const { return parts_.front(); }
  TrickPlayCost trick_play_cost() const override { return trick_play_cost_; }
  bool is_asked_to_move() const override { return agent_.draining(); }
  uint64_t bytes_done() const { return bytes_done_; }
  // OK until the job ends.
  const absl::Status& status() const override { return status_; }
  // Notified when its owner may be able to go on. The owner may notify it too.
  Signal& changed() { return *changed_; }

  // Gives up the seat and the buffers. Only the first call counts. `why` is not OK.
  void End(const absl::Status& why) override;

  // The mediator's news, which the distribution agent passes on: that disks are set aside, and that
  // the object has a new layout.
  virtual void Review() = 0;
  void ObjectHasMoved();
  void Renewed();
  // What a new mediator must be told, and its answer.
  const wire::ResumeRequest::Job& resumption() const { return resumption_; }
  void Resumed(const std::string& charter);
  void SetTrickPlayCost(TrickPlayCost cost) { trick_play_cost_ = cost; }
  // An operator has cancelled a recording, which its owner should now seal.
  void AskToStop() { asked_to_stop_ = true; }
  bool is_asked_to_stop() const override { return asked_to_stop_; }

 protected:
  struct PlannedStrand {
    uint64_t sequence = 0;
    absl::Time slot_start = absl::InfiniteFuture();  // These three stay so in spare time.
    absl::Time slot_end = absl::InfiniteFuture();
    absl::Time deadline = absl::InfiniteFuture();
  };
  // A stretch of one stripe.
  struct PlannedVisit {
    uint64_t offset = 0;
    uint64_t length = 0;
    absl::Time earliest;
    absl::Time deadline = absl::InfiniteFuture();
    absl::InlinedVector<PlannedStrand, 1> strands;  // One for each member.
    size_t part = 0;
  };
  using Answer = std::function<void(absl::StatusOr<absl::Cord> data)>;

  HeldJob(DistributionAgent& agent, RequestClass request_class, std::vector<ObjectLayout> parts,
          const wire::OpenedJob& opened, std::string title,
          std::shared_ptr<Signal> wake_owner = std::make_shared<Signal>());
  static absl::StatusOr<std::vector<ObjectLayout>> PartsOf(const wire::OpenedJob& opened);

  // The owner's pointer. The job's own tasks keep it alive, but it ends when the owner lets go.
  template <typename Job>
  static std::shared_ptr<Job> Own(std::shared_ptr<Job> job) {
    Job* const owned = job.get();
    return {owned, [job = std::move(job)](Job* /*owned*/) {
              job->End(absl::CancelledError("the job was closed"));
            }};
  }

  bool reserved() const { return HasDeadline(request_class_); }
  // Whether it is too late to begin the visit without taking a disk from another job.
  bool HasMissedItsSlot(const PlannedVisit& visit) const;
  // Columns are numbered through all the parts.
  size_t ColumnOf(const PlannedVisit& visit, uint32_t member) const;
  bool IsDown(size_t column) const { return agent_.down_.contains(disks_[column]); }
  bool IsSlow(size_t column) const { return agent_.slow_.contains(disks_[column]); }
  bool IsLacking(const PlannedVisit& visit, size_t column) const {
    return parts_[visit.part].lacking.contains(column - first_columns_[visit.part]);
  }
  // For a write: whether parity makes up for the column and those that it lacks already.
  bool CanDoWithout(size_t column) const;
  // What a write must leave free on the column's disk.
  uint64_t HeldBytesOn(size_t column) const;
  wire::StrandRequest StrandTo(size_t column, uint64_t sequence) const;
  std::string TicketFor(size_t column) const;
  // Has `hear` called on the loop with the agent's answer, unless the job has gone.
  void CallAgent(size_t column, const char* path, absl::Cord request, absl::Duration timeout,
                 Answer hear);
  void WithdrawFrom(size_t column, uint64_t from_sequence, uint64_t before_sequence);
  // The error of a column whose disk has been down for so long that the job stops waiting for it.
  absl::Status Patience(size_t column);

  PlannedVisit TakeNextVisit();
  // Takes one strand to its disk. `data` is a write's block.
  void Send(const PlannedVisit& visit, uint32_t member, absl::Cord data, Answer answer);
  // Drops a strand that is on its way; its answer is never given.
  void Recall(const PlannedVisit& visit, uint32_t member);
  // Counts a miss if it is late.
  void Completed(const PlannedVisit& visit);
  // Ends the job with an error that names its title.
  void Fail(const absl::Status& why);
  // Drops the plan and the strands that are on their way; their answers are never given.
  void Withdraw();
  // Replaces the plan, unless the job is withdrawn meanwhile. A refusal ends the job.
  // With a `start` it keeps that time if it can. If no mediator answers, the plan is improvised.
  Task<bool> Replan(wire::Demand demand, std::optional<absl::Time> start = std::nullopt);

  // Takes up the object's new layout, if the mediator finds room there. No strand is on its way.
  Task<> Follow();
  const TransferEvents& events() const { return agent_.events_; }
  virtual void DropBuffers() = 0;

  DistributionAgent& agent_;
  std::vector<ObjectLayout> parts_;
  bool takes_held_space_ = false;  // For a write: it has a share of the space that is held.
  bool moved_ = false;
  bool plan_has_no_slots_ = false;   // The mediator does not know it.
  bool plan_is_to_be_told_ = false;  // And now answers.
  wire::ResumeRequest::Job resumption_;
  std::deque<PlannedVisit> plan_;  // The visits not yet begun.
  absl::Time plan_start_;
  uint64_t buffer_bytes_ = 0;
  uint64_t bytes_done_ = 0;
  Signal pump_;  // Wakes the task that sends the strands.

 private:
  struct Asked {
    size_t column = 0;
    uint64_t first_of_visit = 0;
  };

  void Adopt(const v1::TransferPlan& plan);
  void Hear(uint64_t sequence, uint64_t length, const absl::StatusOr<absl::Cord>& reply,
            const Answer& answer);
  void SetParts(std::vector<ObjectLayout> parts);

  const JobId id_;
  const RequestClass request_class_;
  const std::string title_;
  std::vector<size_t> first_columns_;  // Of each part.
  std::vector<DiskId> disks_;          // These two by column.
  std::vector<std::string> agents_;
  const std::vector<std::string> tickets_;  // By part.
  TrickPlayCost trick_play_cost_;
  bool follow_is_unanswered_ = false;
  bool asked_to_stop_ = false;
  absl::Status status_;
  const std::shared_ptr<Signal> changed_;
  uint64_t next_sequence_ = 0;
  uint64_t withdrawals_ = 0;
  absl::flat_hash_map<uint64_t, Asked> unanswered_;  // By sequence number.
  absl::flat_hash_map<size_t, absl::Time> down_since_;
  absl::Time follow_after_;
};

}  // namespace ropewalk
