// A simulated cluster: the mediator's own admission and placement, and each agent's own allocator
// and queue, in front of modelled drives. One thread uses it.
#pragma once

#include <deque>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "mediator/admission/admission.h"
#include "storage_agent/simulation/agent_disk.h"
#include "storage_agent/store/allocator.h"

namespace ropewalk::sim {

struct ClusterSpec {
  DiskModel disk;
  size_t disks = 1;
  size_t disks_a_machine = 12;
  Redundancy redundancy;
  Policy policy = Policy::kMcQos;

  // Each machine has a bus for its disks and runs a broker. Zero is no limit.
  ByteRate bus_rate;
  ByteRate link_rate;
  uint64_t memory_bytes = 0;

  // Ways to mislead admission, to see what it is for.
  bool admission_knows_bus = true;
  double overadmission = 1;  // It is told that the disks are this much faster than they are.
};

// What the clients saw.
struct Tally {
  uint64_t admitted = 0;
  std::map<std::string, uint64_t> refused;  // By the kind of resource.
  uint64_t strands = 0;                     // Admitted ones that a disk has served.
  uint64_t misses = 0;
  absl::Duration least_margin = absl::InfiniteDuration();
  std::vector<absl::Duration> seek_waits;  // As promised; the bytes often come sooner.
  double most_buffer_growth = 1;
  uint64_t editor_bytes = 0;
};

// An object and where its blocks lie.
struct StoredObject {
  ObjectLayout layout;
  std::vector<uint64_t> block_offsets;
};

class Cluster {
 public:
  // The disks are scaled to be about four fifths full once `stored_bytes` are on them. Seek times
  // go by the fraction of a disk, so that changes nothing but the memory a simulation takes.
  Cluster(const ClusterSpec& spec, uint64_t stored_bytes, uint64_t seed);
  Cluster(const Cluster&) = delete;
  Cluster& operator=(const Cluster&) = delete;

  // Chooses an object's disks. Store also gives each block its place.
  ObjectLayout Place(uint64_t size_bytes);
  StoredObject Store(uint64_t size_bytes);

  // Jobs go to each machine's broker in turn.
  std::pair<JobId, Verdict> Admit(const ClientJob& job);
  // The mediator hears of it at the next heartbeat.
  void ReportFinished(JobId job, uint64_t sequence) { finished_.emplace_back(job, sequence); }
  // One way, between a client and an agent.
  absl::Duration NetworkDelay() { return chance_.UpTo(absl::Milliseconds(5)); }

  const ClusterSpec& spec() const { return spec_; }
  size_t machines() const { return DivideRoundingUp(spec_.disks, spec_.disks_a_machine); }
  Events& events() { return events_; }
  Chance& chance() { return chance_; }
  Admission& admission() { return admission_; }
  Tally& tally() { return tally_; }
  AgentDisk& disk(DiskId id) { return disks_[Raw(id)]; }
  Allocator& allocator(DiskId id) { return allocators_[Raw(id)]; }

  // Means over the disks: at this moment, and since the start.
  double ReservedRatio() const;
  double BusyRatio();

 private:
  void Heartbeat();

  const ClusterSpec spec_;
  Events events_;
  Chance chance_;
  std::deque<Bus> buses_;
  std::deque<AgentDisk> disks_;
  std::vector<Allocator> allocators_;
  Admission admission_;
  std::vector<std::pair<JobId, uint64_t>> finished_;
  uint64_t objects_ = 0;
  uint64_t offers_ = 0;
  Tally tally_;
};

}  // namespace ropewalk::sim
