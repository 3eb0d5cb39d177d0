#include "server/broker/footage.h"

#include "client/transfer/job_reader.h"
#include "common/values.h"

namespace ropewalk {

Task<absl::StatusOr<Footage>> FindFootage(Broker& broker, std::string name) {
  // A new recording's feed takes a group of pictures or two to be understood.
  constexpr absl::Duration kFirstPicturePatience = absl::Seconds(15);
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await broker.Find(name));
  Footage footage{found.record()};
  if (!found.title().growing()) {
    ASSIGN_OR_CO_RETURN(footage.index, co_await broker.indexes().Get(found.record()));
    co_return footage;
  }
  ASSIGN_OR_CO_RETURN(footage.live, broker.live_titles().Find(found.record(), broker.address()));
  const absl::Time until = SteadyClock().Now() + kFirstPicturePatience;
  while (!footage.live->playable() && footage.growing() && SteadyClock().Now() < until)
    co_await footage.live->changed().Wait(until);
  if (!footage.live->playable())
    co_return absl::UnavailableError("the recording " + Quoted(name) + " has nothing to play yet");
  footage.index = footage.live->index();
  co_return footage;
}

media::ClipSource ClipSourceOf(const Footage& footage) {
  media::ClipSource source{footage.record.name(), footage.index};
  for (const wire::PartRecord& part : footage.record.parts())
    source.objects.push_back(ObjectId{part.object_id()});
  if (source.objects.empty()) source.objects.push_back(ObjectId{footage.record.object_id()});
  return source;
}

wire::OpenReadRequest ReadOf(const Footage& footage, bool reserved, uint64_t token) {
  // The seat is sized for the whole title, since a seek can lead anywhere in it.
  const wire::TitleRecord& title = footage.record;
  const double recorded = footage.live != nullptr ? title.recording().bits_per_second() : 8;
  const ByteRate mean =
      ByteRate::BitsPerSecond(std::max(footage.index->info().bits_per_second(), recorded));
  wire::OpenReadRequest read =
      RangeRead(title.name(), ObjectId{title.object_id()}, 0, 0, reserved ? mean : ByteRate());
  *read.mutable_parts() = title.parts();
  read.mutable_job()->clear_demand();
  read.mutable_job()->set_may_seek(reserved);
  read.mutable_job()->set_token_id(token);
  return read;
}

}  // namespace ropewalk
