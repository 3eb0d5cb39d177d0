#include "server/simulation/capacity.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "common/check.h"
#include "common/values.h"

namespace ropewalk::sim {
namespace {

// Twice the ceiling is offered, and nobody reaches the end of a title before the run is over.
constexpr absl::Duration kFillingTime = absl::Seconds(90);
constexpr absl::Duration kFullTime = absl::Seconds(90);
constexpr absl::Duration kCapacityTitleLength = absl::Minutes(10);

}  // namespace

Capacity FindCapacity(const ClusterSpec& cluster, const std::vector<StreamKind>& mix,
                      size_t lost_disks, uint64_t seed) {
  Crowd crowd(cluster, {.mix = mix, .title_length = kCapacityTitleLength}, seed);
  crowd.OfferTheCeilingEvery(kFillingTime);
  crowd.cluster().events().RunFor(kFillingTime + kFullTime / 3);
  for (size_t disk = 0; disk < lost_disks; ++disk) crowd.cluster().disk(DiskId{disk}).Hang();
  crowd.cluster().events().RunFor(kFullTime * 2 / 3);

  const Tally& tally = crowd.cluster().tally();
  Capacity capacity{.streams = crowd.most_streams(),
                    .streams_by_kind = crowd.most_by_kind(),
                    .limit = "disk",
                    .memory_bytes = crowd.most_memory_bytes(),
                    .strands = tally.strands,
                    .misses = tally.misses};
  if (!tally.refused.empty()) {
    capacity.limit = std::ranges::max_element(tally.refused, {}, [](const auto& row) {
                       return row.second;
                     })->first;
  }
  double bytes_per_second = 0;
  for (size_t kind = 0; kind < mix.size(); ++kind) {
    bytes_per_second +=
        mix[kind].rate.bytes_per_second() * static_cast<double>(capacity.streams_by_kind[kind]);
  }
  capacity.rate = ByteRate::BytesPerSecond(bytes_per_second);
  return capacity;
}

absl::StatusOr<StreamKind> ParseStreamKind(absl::string_view text) {
  StreamKind kind;
  kind.records = absl::ConsumeSuffix(&text, ":record");
  kind.hls = !kind.records && absl::ConsumeSuffix(&text, ":hls");
  if (const size_t times = text.find_first_of("xX"); times != absl::string_view::npos) {
    if (!absl::SimpleAtoi(text.substr(0, times), &kind.weight) || kind.weight == 0) {
      return absl::InvalidArgumentError(Quoted(text.substr(0, times)) +
                                        " is not a number of parts, as in 3x8Mbit");
    }
    text.remove_prefix(times + 1);
  }
  ASSIGN_OR_RETURN(kind.rate, ParseRate(text));
  if (kind.rate < ByteRate::BitsPerSecond(64e3) || kind.rate > ByteRate::BitsPerSecond(10e9)) {
    return absl::InvalidArgumentError(Quoted(text) + " is not between 64kbit and 10Gbit");
  }
  return kind;
}

}  // namespace ropewalk::sim
