// The people who use a simulated cluster: a library of titles, viewers and recorders who keep
// asking for seats, and editors who never rest. One thread uses it.
#pragma once

#include <memory>
#include <vector>

#include "server/simulation/stream.h"

namespace ropewalk::sim {

struct StreamKind {
  ByteRate rate;
  uint32_t weight = 1;
  bool records = false;
  double burstiness = 1;  // A scene runs at up to this many times the rate of the next.
};

struct CrowdSpec {
  std::vector<StreamKind> mix;
  absl::Duration title_length = absl::Minutes(10);
  // Viewers start anywhere in the first half of a title, and not all at its beginning.
  bool start_anywhere = true;
  // How often each viewer seeks, half the time after a pause.
  absl::Duration seeks_every = absl::InfiniteDuration();
  size_t editors = 0;
};

class Crowd {
 public:
  Crowd(const ClusterSpec& cluster, CrowdSpec spec, uint64_t seed);
  Crowd(const Crowd&) = delete;
  Crowd& operator=(const Crowd&) = delete;

  // Streams ask at random moments, as many in `period` as the platters' raw rate would carry. A
  // kind that is refused asks again before any other, so that those admitted keep to the mix.
  void OfferTheCeilingEvery(absl::Duration period);

  Cluster& cluster() { return cluster_; }
  // Of the moment when most were running.
  const std::vector<uint64_t>& most_by_kind() const { return most_by_kind_; }
  uint64_t most_streams() const { return most_streams_; }
  uint64_t most_memory_bytes() const { return most_memory_bytes_; }
  uint64_t streams() const { return streams_; }

 private:
  Title MakeTitle(const StreamKind& kind);
  void Offer();
  void SeekLater(std::weak_ptr<Stream> viewer, const Title& title);
  void Edit(RequestClass request_class);

  const CrowdSpec spec_;
  Cluster cluster_;
  std::vector<std::vector<Title>> titles_by_kind_;
  std::vector<uint64_t> admitted_by_kind_;
  std::vector<uint64_t> running_by_kind_;
  std::vector<uint64_t> most_by_kind_;
  uint64_t streams_ = 0;
  uint64_t most_streams_ = 0;
  uint64_t memory_bytes_ = 0;
  uint64_t most_memory_bytes_ = 0;
};

}  // namespace ropewalk::sim
