#include "server/broker/footage.h"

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
  const absl::Time until = Loop::Now() + kFirstPicturePatience;
  while (!footage.live->playable() && footage.growing() && Loop::Now() < until)
    co_await footage.live->changed().Wait(until);
  if (!footage.live->playable())
    co_return absl::UnavailableError("the recording " + Quoted(name) + " has nothing to play yet");
  footage.index = footage.live->index();
  co_return footage;
}

}  // namespace ropewalk
