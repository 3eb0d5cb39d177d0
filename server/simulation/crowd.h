#pragma once

#include <memory>
#include <vector>

#include "server/simulation/viewer.h"

namespace ropewalk::sim {

// One kind of stream in a crowd's mix.
struct StreamKind {
  ByteRate rate;
  uint32_t weight = 1;    // Its share of the streams, relative to the other kinds' weights.
  bool records = false;   // Whether it writes a new object, as against playing a title.
  double burstiness = 1;  // A scene runs at up to this many times the rate of the next.
  bool hls = false;       // Its viewers take segments of 4 s, and try to hold 30 s as hls.js does.
};

// What a crowd does.
struct CrowdSpec {
  std::vector<StreamKind> mix;
  absl::Duration title_length = absl::Minutes(10);  // Recordings are as long.
  // Viewers start anywhere in the first half of a title, and not all at its beginning.
  bool start_anywhere = true;
  // The mean time between one viewer's seeks. Half of the seeks come after a pause.
  absl::Duration seeks_every = absl::InfiniteDuration();
  size_t editors = 0;  // Each reads or writes whole blocks in spare time, without rest.
};

// A simulated cluster with its users: a library of titles, viewers and recorders who keep asking
// for seats, and editors. Run it through cluster().events(). One thread uses it.
class Crowd {
 public:
  // Stores the library and starts the editors. No stream asks until OfferTheCeilingEvery.
  Crowd(const ClusterSpec& cluster, CrowdSpec spec, uint64_t seed);
  Crowd(const Crowd&) = delete;
  Crowd& operator=(const Crowd&) = delete;

  // From now on streams ask at random moments, as many in each `period` as the platters' raw rate
  // would carry at once, which is called the ceiling. A
  // kind that is refused asks again before any other, so that those admitted keep to the mix.
  void OfferTheCeilingEvery(absl::Duration period);

  Cluster& cluster() { return cluster_; }
  // These describe the moment when most streams were running: how many there were of each kind of
  // the mix, how many in all, and their buffers.
  const std::vector<uint64_t>& most_by_kind() const { return most_by_kind_; }
  uint64_t most_streams() const { return most_streams_; }
  uint64_t most_memory_bytes() const { return most_memory_bytes_; }
  // How many are running now.
  uint64_t streams() const { return streams_; }

 private:
  Title MakeTitle(const StreamKind& kind);
  // Has one stream ask for a seat, of the kind that is furthest behind its share of the mix.
  void Offer();
  void SeekLater(std::weak_ptr<Viewer> viewer, const Title& title);
  // Makes one editor's request, and another whenever the last has been served.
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
