// The mediator's part in a job's life: admission, the lease, and the end. It hears the agents too,
// because what they report decides what can be admitted. Thread-safe; calls may block.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/btree_map.h"
#include "absl/synchronization/mutex.h"
#include "common/clock.h"
#include "common/observe/metrics.h"
#include "mediator/admission/admission.h"
#include "mediator/catalog/catalog.h"
#include "mediator/placement/placement.h"
#include "mediator/service/collector.h"
#include "mediator/service/disk_roster.h"
#include "mediator/service/members.h"
#include "mediator/service/tokens.h"

namespace ropewalk {

class Jobs {
 public:
  // All of these outlive it.
  // Without a `redundancy`, new titles get the one that suits the number of disks.
  Jobs(const Clock& clock, Catalog& catalog, Collector& collector, DiskRoster& roster,
       Members& members, const Tokens& tokens, std::optional<Redundancy> redundancy,
       Metrics& metrics);

  // The RPCs of the same names.
  absl::StatusOr<wire::HeartbeatResponse> Heartbeat(const wire::HeartbeatRequest& request);
  absl::StatusOr<wire::OpenedJob> OpenRead(const wire::OpenReadRequest& request);
  absl::StatusOr<wire::OpenedJob> OpenWrite(const wire::OpenWriteRequest& request);
  absl::StatusOr<wire::OpenedJob> OpenRecording(const wire::OpenRecordingRequest& request);
  absl::StatusOr<v1::Booking> Book(const wire::BookingRequest& request);
  absl::StatusOr<v1::TransferPlan> Replan(const wire::ReplanRequest& request);
  absl::StatusOr<wire::FollowResponse> Follow(const wire::FollowRequest& request);
  absl::StatusOr<wire::Done> Seal(const wire::SealRequest& request);
  absl::StatusOr<wire::RenewResponse> Renew(const wire::RenewRequest& request);
  absl::StatusOr<wire::ResumeResponse> Resume(const wire::ResumeRequest& request);
  absl::StatusOr<wire::Keys> FetchKeys(const wire::Done& request);
  absl::StatusOr<v1::LoadResponse> Load(const v1::LoadRequest& request);
  absl::StatusOr<wire::Done> Close(const wire::CloseRequest& request);
  absl::StatusOr<v1::StatusResponse> Status(const v1::StatusRequest& request);
  absl::StatusOr<v1::ListJobsResponse> ListJobs(const v1::ListJobsRequest& request);
  absl::StatusOr<v1::CancelJobResponse> CancelJob(const wire::CancelRequest& request);

  // PERMISSION_DENIED if the job is open, and is not done for this token.
  absl::Status CheckOwner(JobId id, uint64_t token);
  // All but its recordings.
  void CancelJobsOf(uint64_t token);
  // While this is so, an object that seems to have no job may have one from an earlier mediator.
  bool IsAwaitingMembers() const { return members_.IsAwaiting(); }

  // The object, if a job that is still open has sealed it, or is recording it.
  std::optional<ObjectLayout> FindWritten(ObjectId object);
  // The last report of the job that is recording the object, while that is open.
  std::optional<wire::RecordingReport> FindRecording(ObjectId object);
  // Keeps the report, and returns the object. The last one frees the seat and ends the booking.
  absl::StatusOr<ObjectLayout> HearRecording(const wire::RecordingReport& report);

  // Once, before any RPC. They are held as soon as their disks are heard of.
  absl::Status LoadBookings();
  // One whose source the server should open now. It is not given again for a while.
  std::optional<JobId> TakeDueBooking();

  // Has the object's readers follow it to its new layout.
  void ObjectChanged(const ObjectLayout& layout);

  // Not OK once a disk has shown the catalog to be older than it is.
  absl::Status catalog_fault();

  // Ends the jobs whose leases have run out, and brings the gauges up to date.
  void Tick();

 private:
  struct Job {
    ClientJob terms;          // Without the demand.
    wire::ClientJob message;  // Likewise.
    std::vector<std::string> agents;
    std::vector<Collector::Hold> holds;
    absl::Time opened;
    absl::Time renewed;
    uint64_t bytes_done = 0;
    uint64_t bytes_total = 0;
    bool sealed = false;
    bool cancelled = false;
    bool moved = false;  // Until the job has followed its objects.
    // For a recording.
    std::optional<wire::RecordingReport> report;
    JobId booking{};

    bool reserved() const { return HasDeadline(terms.request_class) && !sealed; }
  };

  struct Booking {
    wire::BookingRecord record;
    ClientJob terms;
    JobId running{};
    absl::Time offered_at = absl::InfinitePast();
  };

  enum class Asking { kAdmit, kDryRun, kBooked };
  struct Refused {
    v1::LoadResponse::RefusedJob job;
    absl::Time at;
  };
  absl::StatusOr<wire::OpenedJob> Admit(JobId id, ClientJob terms, const wire::ClientJob& message,
                                        Asking asking, JobId replaced = {})
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Verdict Judge(JobId id, const ClientJob& terms, const wire::ClientJob& message, Asking asking,
                JobId replaced) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::optional<Refusal> OverTokensLimit(uint64_t token, ByteRate rate) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // In the metrics, and among the recent refusals.
  void Count(const std::string& title, ByteRate rate, const std::optional<Refusal>& refusal)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status CheckHasLearnt() const;
  void AddTickets(JobId id, const ClientJob& terms, const Plan& plan, wire::OpenedJob& opened)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  std::string CharterOf(JobId id) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status ResumeOne(const wire::Charter& charter) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status SealOne(const wire::SealRequest& request) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // No block is written before the catalog knows where to look for it. A failure ends the job.
  absl::Status RecordLoose(JobId id, const ObjectLayout& layout);
  std::vector<Collector::Hold> HoldsFor(const ClientJob& terms);
  // Fills in the layouts of the objects that `terms` names.
  absl::Status FindParts(ClientJob& terms) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::StatusOr<ClientJob> PlaceRecording(const v1::RecordingTerms& terms)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void HoldBookings() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status DropBooking(JobId id);
  void DropPastBookings();
  // By disk, for bookings and recordings.
  std::map<DiskId, uint64_t> HeldSpace() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  wire::SetAside SetAside(absl::Time now) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status Hear(const wire::HeartbeatRequest& request, const wire::DiskReport& report,
                    wire::HeartbeatResponse& response) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // Settles which of its disks the job will do without, and returns the agents of all. UNAVAILABLE
  // if too many are down.
  absl::StatusOr<std::vector<std::string>> CountOnDisks(ClientJob& terms)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status CountOnDisks(const ObjectLayout& layout, ClientJob& terms,
                            std::vector<std::string>& agents) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Redundancy RedundancyFor(const DiskViews& disks) const;
  absl::StatusOr<ObjectLayout> Place(PlacementRequest request)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  DiskViews UnpromisedRoom() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status NoSuchJob() const;
  absl::StatusOr<Job*> FindOpen(uint64_t id) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void End(JobId id) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const Clock& clock_;
  Catalog& catalog_;
  Collector& collector_;
  DiskRoster& roster_;
  Members& members_;
  const Tokens& tokens_;
  const std::optional<Redundancy> redundancy_;
  Metrics& metrics_;
  prometheus::Counter& admitted_;
  prometheus::Counter& refused_;
  prometheus::Counter& expired_;

  absl::Mutex mutex_;
  absl::CondVar heard_;
  absl::Status catalog_fault_ ABSL_GUARDED_BY(mutex_);
  std::string logged_redundancy_ ABSL_GUARDED_BY(mutex_);
  Admission admission_ ABSL_GUARDED_BY(mutex_);
  absl::btree_map<JobId, Job> jobs_ ABSL_GUARDED_BY(mutex_);
  std::map<JobId, Booking> bookings_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_map<ObjectId, JobId> writers_ ABSL_GUARDED_BY(mutex_);
  std::deque<Refused> refusals_ ABSL_GUARDED_BY(mutex_);  // Newest first.
  uint64_t tickets_given_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t titles_placed_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace ropewalk
