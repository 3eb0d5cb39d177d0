#pragma once

// The two ways in which a feed reaches a recorder. Each goes on until the recorder is stopped, or
// stops it.

#include "server/broker/recording/recorder.h"
#include "server/broker/services.h"

namespace ropewalk {

// From the source in its terms, which is opened again whenever it drops.
Task<> PullFeed(Broker& broker, std::shared_ptr<Recorder> recorder);

// From the client. With a source there is none, and this only waits for the client's end.
Task<> ReceiveFeed(Broker& broker, std::shared_ptr<Recorder> recorder, SharedCall call);

}  // namespace ropewalk
