#pragma once

#include <deque>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "mediator/admission/admission.h"
#include "mediator/placement/placement.h"
#include "server/simulation/journal.h"
#include "storage_agent/simulation/agent_disk.h"
#include "storage_agent/store/allocator.h"

namespace ropewalk::sim {

// The hardware and settings of a simulated cluster.
struct ClusterSpec {
  DiskModel disk;
  size_t disks = 1;
  size_t disks_a_machine = 12;
  Redundancy redundancy;
  Policy policy = Policy::kMcQos;

  // Each machine has a bus for its disks, and runs a broker with this link and memory. Zero is no
  // limit.
  ByteRate bus_rate;
  ByteRate link_rate;
  uint64_t memory_bytes = 0;

  // Ways to mislead admission, to see what it is for.
  bool admission_knows_bus = true;
  double overadmission = 1;  // Admission is told that the disks are this many times as fast.
};

// What the clients of a simulated cluster saw.
struct Tally {
  uint64_t admitted = 0;
  std::map<std::string, uint64_t> refused;  // Jobs, by the kind of resource that was full.
  uint64_t strands = 0;                     // The strands and appends that disks have served.
  uint64_t misses = 0;                      // Visits that were complete later than was promised.
  // The least time that any visit had to spare; negative after a miss.
  absl::Duration least_margin = absl::InfiniteDuration();
  // The wait that each seek was promised. The bytes often come sooner.
  std::vector<absl::Duration> seek_waits;
  // The greatest ratio of the buffer in a later plan to the memory that its job was admitted with.
  double most_buffer_growth = 1;
  uint64_t editor_bytes = 0;
};

// An object and where its blocks lie.
struct StoredObject {
  ObjectLayout layout;
  std::vector<uint64_t> block_offsets;  // By block number, each on its own disk.
};

// A simulated cluster: the mediator's own admission and placement, and each storage agent's own
// allocator and queue, in front of modelled drives. Disks are numbered from 0. One thread uses it.
class Cluster {
 public:
  // The disks are scaled to be about four fifths full once `stored_bytes` are on them. Seek times
  // go by the fraction of a disk, so that changes nothing but the memory a simulation takes.
  Cluster(const ClusterSpec& spec, uint64_t stored_bytes, uint64_t seed);
  Cluster(const Cluster&) = delete;
  Cluster& operator=(const Cluster&) = delete;

  // Chooses the disks of a new recording, which is empty and growing, and takes no space on them.
  ObjectLayout PlaceRecording();
  // Chooses the disks of a new object, and gives each of its blocks a place. That takes no time.
  StoredObject Store(uint64_t size_bytes);

  // Offers `job` to admission and tallies the verdict. Jobs go to each machine's broker in turn.
  std::pair<JobId, Verdict> Admit(const ClientJob& job);
  // Records that a strand has been served. Admission frees its slot at the next heartbeat.
  void ReportFinished(JobId job, uint64_t sequence) { finished_.emplace_back(job, sequence); }
  // Draws the time that one message takes between a client and a storage agent.
  absl::Duration NetworkDelay() { return chance_.UpTo(absl::Milliseconds(5)); }

  const ClusterSpec& spec() const { return spec_; }
  size_t machines() const { return DivideRoundingUp(spec_.disks, spec_.disks_a_machine); }
  Events& events() { return events_; }
  Chance& chance() { return chance_; }
  Admission& admission() { return admission_; }
  Tally& tally() { return tally_; }
  AgentDisk& disk(DiskId id) { return disks_[Raw(id)]; }
  DiskJournal& journal(DiskId id) { return journals_[Raw(id)]; }
  Allocator& allocator(DiskId id) { return allocators_[Raw(id)]; }

  // The mean fraction of a disk's time that is reserved at this moment.
  double ReservedRatio() const;
  // The mean fraction of the time since the start for which a disk has been busy.
  double BusyRatio();

 private:
  // Gives the request its id, turn and redundancy, and returns the layout that it gets.
  ObjectLayout Place(PlacementRequest request);
  void Heartbeat();

  const ClusterSpec spec_;
  Events events_;
  Chance chance_;
  std::deque<Bus> buses_;
  std::deque<AgentDisk> disks_;
  std::deque<DiskJournal> journals_;
  std::vector<Allocator> allocators_;
  Admission admission_;
  std::vector<std::pair<JobId, uint64_t>> finished_;
  uint64_t objects_ = 0;
  uint64_t offers_ = 0;
  Tally tally_;
};

}  // namespace ropewalk::sim
