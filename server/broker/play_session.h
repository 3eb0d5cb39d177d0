// One Playback.Play call: VCR commands in, events and media out.
#pragma once

#include "server/broker/services.h"

namespace ropewalk {

Task<absl::Status> ServePlay(Broker& broker, SharedCall call);

}  // namespace ropewalk
