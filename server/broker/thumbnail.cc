#include "server/broker/thumbnail.h"

#include "common/values.h"
#include "server/broker/editing/patcher.h"
#include "server/media/packaging/selection.h"

namespace ropewalk {

Task<absl::StatusOr<std::string>> MakeThumbnail(Broker& broker, Footage footage, absl::Duration at,
                                                uint64_t token) {
  constexpr uint32_t kThumbnailPixels = 480;
  const media::Track& picture = footage.index->lead();
  if (!picture.is_video())
    co_return absl::FailedPreconditionError(Quoted(footage.record.name()) + " has no picture");
  const auto after = std::ranges::upper_bound(picture.keys, media::EntryPoint(picture, at));
  const size_t key = picture.keys.empty() ? 0 : after == picture.keys.begin() ? *after : after[-1];
  // With the next packet, which may be its second field.
  const media::PacketRange packets{key, std::min(key + 2, picture.packets.size())};
  const absl::Time until = SteadyClock().Now() + absl::Seconds(3);
  while (footage.growing() &&
         footage.live->durable_bytes() < picture.packets[packets.end - 1].end() &&
         SteadyClock().Now() < until)
    co_await footage.live->changed().Wait(until);

  const media::ClipSource source = ClipSourceOf(footage);
  std::vector<Patcher::Reading> readings = {{&source, packets}};
  ASSIGN_OR_CO_RETURN(const auto patcher,
                      co_await Patcher::Open(broker, source.name, std::move(readings), token));
  co_return co_await patcher->Still(source, packets, kThumbnailPixels);
}

}  // namespace ropewalk
