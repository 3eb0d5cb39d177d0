// A mediator's job services under modelled time, on a catalog in memory. The test plays the agent
// and the clients.
#pragma once

#include "mediator/jobs/job_services.h"
#include "mediator/service/titles.h"
#include "tests/mediator/memory_store.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {

class JobFixture : public testing::Test {
 protected:
  using enum absl::StatusCode;
  using Ids = std::vector<uint64_t>;

  static constexpr uint64_t kBroker = 7;  // The consumer of every job, unless a test changes it.
  static constexpr uint64_t kFilmBytes = 600'000'000;

  // All that a mediator loses when it stops.
  struct Parts {
    Parts(const Clock& clock, const Clock& calendar, MemoryStore::Contents& contents);

    Metrics metrics;
    const std::unique_ptr<Catalog> catalog;
    Collector collector;
    DiskRoster roster;
    ConsumerRegistry consumers;
    Tokens tokens;
    JobServices jobs;
    // The label writer has a thread, so it gets a clock that stands still, and no disks to call.
    const ModelledClock stopped_clock;
    const DiskRoster no_disks{{}, absl::InfiniteDuration(), stopped_clock.Now()};
    rpc::Directory agents;
    LabelWriter labels{stopped_clock, *catalog, no_disks, agents};
    Titles titles;
  };

  // Starts a mediator with one disk of 100 MB/s.
  JobFixture();

  JobServices& jobs() { return mediator->jobs; }
  // Replaces the mediator by its successor, which has had no heartbeat yet.
  void Restart();
  // Moves time on, with a heartbeat and a tick each half second. No job is renewed.
  void Pass(absl::Duration time);

  // Gives the agent another disk, and reports it.
  void AddDisk(uint64_t id);
  wire::DiskReport& disk(int index) { return *agent.mutable_disks(index); }
  wire::HeartbeatResponse Heartbeat();
  // Returns the objects that the agent is told to delete.
  Ids Deletions();

  // Puts a title of kFilmBytes on disk 1 into the catalog.
  void AddFilm(const std::string& name, uint64_t object);
  // Returns a request to play the whole of object 1, "film", at a steady rate.
  static wire::OpenReadRequest Play(double megabits = 8, uint64_t token = 0);
  // Returns a request to write in spare time.
  static wire::OpenWriteRequest Put(std::optional<uint64_t> bytes);
  static wire::OpenRecordingRequest Record(double megabits = 8, uint64_t token = 0);
  // Returns a request to book a minute's recording from a source, `wait` from now.
  wire::BookingRequest BookingIn(absl::Duration wait, double megabits = 8) const;

  absl::StatusOr<wire::OpenedJob> Open(const wire::OpenReadRequest& request) {
    return jobs().opener().OpenRead(request);
  }
  absl::StatusOr<wire::OpenedJob> Open(const wire::OpenWriteRequest& request) {
    return jobs().opener().OpenWrite(request);
  }
  absl::StatusOr<wire::OpenedJob> Open(const wire::OpenRecordingRequest& request) {
    return jobs().opener().OpenRecording(request);
  }
  absl::StatusOr<wire::OpenedJob> OpenBooked(uint64_t booking);
  uint64_t Book(const wire::BookingRequest& request);
  wire::RenewResponse Renew(const Ids& ids, uint64_t bytes_done = 0, bool leaving = false);
  // Replans a read of "film" to its last ten seconds.
  absl::StatusOr<v1::TransferPlan> SeekToEnd(uint64_t id);
  absl::StatusOr<wire::FollowResponse> Follow(uint64_t id);
  absl::Status Seal(uint64_t id, uint64_t bytes);
  absl::Status SealRecording(uint64_t id);
  absl::Status Publish(const std::string& name, const wire::OpenedJob& writer);
  absl::Status Remove(const std::string& name);
  absl::Status Cancel(uint64_t id, uint64_t token = 0);
  void Close(uint64_t id);

  // Returns the ids of the jobs and bookings that an operator is shown.
  Ids Listed();
  v1::StatusResponse Status();
  // Returns the share of a disk's time that is reserved.
  double Reserved(uint64_t disk_id = 1);
  // Returns how much of disk 1's next twenty seconds is in slots.
  double SlotSeconds();
  // Returns the space on disk 1 that is held for bookings and recordings.
  uint64_t HeldBytes();

  ModelledClock clock;
  ModelledClock calendar;
  MemoryStore::Contents store;
  std::optional<Parts> mediator;
  wire::HeartbeatRequest agent;
};

}  // namespace ropewalk
