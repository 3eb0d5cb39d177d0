#include "server/simulation/crowd.h"

#include <algorithm>
#include <cmath>

#include "server/simulation/recorder.h"

namespace ropewalk::sim {
namespace {

constexpr double kSpanSeconds = 2;
constexpr double kSegmentSeconds = 4;
constexpr absl::Duration kHlsPlayerBuffer = absl::Seconds(30);
constexpr uint64_t kSpansInAScene = 6;
constexpr uint64_t kEditorDepth = 2;
constexpr absl::Duration kLongestPause = absl::Seconds(20);

// There are enough titles for their first blocks to fall on every disk alike.
size_t TitlesOfEachKind(const ClusterSpec& cluster) {
  return RoundUp(std::max<size_t>(cluster.disks, 12), cluster.disks);
}

uint64_t LibraryBytes(const ClusterSpec& cluster, const CrowdSpec& spec) {
  uint64_t bytes = 0;
  for (const StreamKind& kind : spec.mix) {
    if (!kind.records) bytes += kind.rate.BytesIn(spec.title_length) * TitlesOfEachKind(cluster);
  }
  return bytes;
}

}  // namespace

Crowd::Crowd(const ClusterSpec& cluster, CrowdSpec spec, uint64_t seed)
    : spec_(std::move(spec)),
      cluster_(cluster, LibraryBytes(cluster, spec_), seed),
      admitted_by_kind_(spec_.mix.size()),
      running_by_kind_(spec_.mix.size()),
      most_by_kind_(spec_.mix.size()) {
  for (const StreamKind& kind : spec_.mix) {
    titles_by_kind_.emplace_back(kind.records ? 0 : TitlesOfEachKind(cluster));
    for (Title& title : titles_by_kind_.back()) title = MakeTitle(kind);
  }
  for (size_t i = 0; i < spec_.editors * kEditorDepth; ++i) {
    Edit(i / kEditorDepth % 2 == 0 ? RequestClass::kRnn : RequestClass::kWnn);
  }
}

Title Crowd::MakeTitle(const StreamKind& kind) {
  const double seconds = absl::ToDoubleSeconds(spec_.title_length);
  const double longest_span = kind.hls ? kSegmentSeconds : kSpanSeconds;
  std::vector<double> weights(static_cast<size_t>(std::ceil(seconds / longest_span)));
  double scene = 1;
  double sum = 0;
  for (double& weight : weights) {
    if (cluster_.chance().OneIn(kSpansInAScene)) {
      scene = std::pow(kind.burstiness, cluster_.chance().Between(-0.5, 0.5));
    }
    sum += weight = scene;
  }

  std::vector<Span> spans;
  spans.reserve(weights.size());
  const double span_seconds = seconds / static_cast<double>(weights.size());
  uint64_t offset = 0;
  double time = 0;
  for (const double weight : weights) {
    const auto length =
        static_cast<uint64_t>(kind.rate.bytes_per_second() * seconds * weight / sum);
    spans.push_back(
        {offset, std::max<uint64_t>(length, 1), time, kind.hls ? time : time + span_seconds});
    offset += spans.back().length;
    time += span_seconds;
  }
  return {cluster_.Store(offset), Demand(std::move(spans)), kind.rate,
          kind.hls ? kHlsPlayerBuffer : absl::ZeroDuration()};
}

void Crowd::OfferTheCeilingEvery(absl::Duration period) {
  double bytes_per_second = 0;
  double weight = 0;
  for (const StreamKind& kind : spec_.mix) {
    bytes_per_second += kind.rate.bytes_per_second() * kind.weight;
    weight += kind.weight;
  }
  const ClusterSpec& hardware = cluster_.spec();
  const double ceiling = DiskCost(hardware.disk.profile).mean_rate().bytes_per_second() *
                         static_cast<double>(hardware.disks) / (bytes_per_second / weight);
  cluster_.events().Every(
      [this, gap = period / std::max(ceiling, 1.0)] { return cluster_.chance().Exponential(gap); },
      [this] { Offer(); });
}

void Crowd::Offer() {
  size_t next = 0;
  for (size_t kind = 1; kind < spec_.mix.size(); ++kind) {
    if ((2 * admitted_by_kind_[kind] + 1) * spec_.mix[next].weight <
        (2 * admitted_by_kind_[next] + 1) * spec_.mix[kind].weight) {
      next = kind;
    }
  }
  const auto ended = [this, next](uint64_t memory_bytes) {
    --running_by_kind_[next];
    --streams_;
    memory_bytes_ -= memory_bytes;
  };

  uint64_t memory_bytes = 0;
  if (const std::vector<Title>& titles = titles_by_kind_[next]; titles.empty()) {
    const auto recorder =
        Recorder::Start(cluster_, spec_.mix[next].rate, spec_.title_length, ended);
    if (recorder == nullptr) return;
    memory_bytes = recorder->stream().memory_bytes();
  } else {
    const Title& title = titles[cluster_.chance().Below(titles.size())];
    const size_t starts = spec_.start_anywhere ? (title.demand.spans().size() + 1) / 2 : 1;
    const auto viewer = Viewer::Start(cluster_, title, cluster_.chance().Below(starts), ended);
    if (viewer == nullptr) return;
    memory_bytes = viewer->stream().memory_bytes();
    SeekLater(viewer, title);
  }

  ++admitted_by_kind_[next];
  ++running_by_kind_[next];
  memory_bytes_ += memory_bytes;
  if (++streams_ <= most_streams_) return;
  most_streams_ = streams_;
  most_by_kind_ = running_by_kind_;
  most_memory_bytes_ = memory_bytes_;
}

void Crowd::SeekLater(std::weak_ptr<Viewer> viewer, const Title& title) {
  if (spec_.seeks_every == absl::InfiniteDuration()) return;
  cluster_.events().After(cluster_.chance().Exponential(spec_.seeks_every), [this, viewer, &title] {
    const std::shared_ptr<Viewer> playing = viewer.lock();
    if (playing == nullptr || playing->stream().ended()) return;
    Chance& chance = cluster_.chance();
    const absl::Duration pause =
        chance.OneIn(2) ? chance.UpTo(kLongestPause) : absl::ZeroDuration();
    playing->Seek(chance.Below(title.demand.spans().size()), pause);
    SeekLater(viewer, title);
  });
}

void Crowd::Edit(RequestClass request_class) {
  const DiskId disk{cluster_.chance().Below(cluster_.spec().disks)};
  const uint64_t slots = cluster_.allocator(disk).capacity_bytes() / kStoredBlockBytes;
  const DiskRequest request{.request_class = request_class,
                            .offset = cluster_.chance().Below(slots) * kStoredBlockBytes,
                            .length = kStoredBlockBytes};
  cluster_.disk(disk).Add(request, [this, request_class] {
    cluster_.tally().editor_bytes += kBlockBytes;
    cluster_.events().After(cluster_.NetworkDelay(),
                            [this, request_class] { Edit(request_class); });
  });
}

}  // namespace ropewalk::sim
