#include "server/broker/editing/thumbnailer.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "common/values.h"
#include "server/broker/editing/frame_reader.h"
#include "server/media/packaging/selection.h"

namespace ropewalk {

Task<absl::StatusOr<std::string>> Thumbnailer::Make(PlayableTitle title, absl::Duration at,
                                                    uint64_t token) {
  constexpr uint32_t kThumbnailPixels = 480;
  const media::Track& picture = title.index->lead();
  if (!picture.is_video())
    co_return absl::FailedPreconditionError(Quoted(title.record.name()) + " has no picture");
  const size_t entry = media::EntryPoint(picture, at);
  const size_t key =
      picture.keys.empty() ? 0 : picture.keys[media::LastKeyAtOrBefore(picture, entry)];
  // The next packet is read too, since it may be the picture's second field.
  const media::PacketRange packets{key, std::min(key + 2, picture.packets.size())};
  const absl::Time until = agent_.loop().Now() + absl::Seconds(3);
  while (title.growing() && title.live->durable_bytes() < picture.packets[packets.end - 1].end() &&
         agent_.loop().Now() < until)
    co_await title.live->changed().Wait(until);

  const media::ClipSource source = ClipSourceOf(title);
  std::vector<FrameReader::Reading> readings = {{&source, packets}};
  ASSIGN_OR_CO_RETURN(const auto frames,
                      co_await FrameReader::Open(agent_, source.name, std::move(readings), token));
  wire::RecodeRequest request;
  request.set_still_pixels(kThumbnailPixels);
  CO_RETURN_IF_ERROR(co_await frames->Read(source, packets, request));
  ASSIGN_OR_CO_RETURN(const auto recoder, co_await recoders_.Start());
  ASSIGN_OR_CO_RETURN(const wire::RecodeResponse response, co_await recoder->Recode(request));
  if (response.frames().empty())
    co_return absl::FailedPreconditionError("its picture cannot be decoded there");
  co_return response.frames(0).data();
}

}  // namespace ropewalk
