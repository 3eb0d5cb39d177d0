// The two ways in which a feed reaches a recorder. Each task goes on until the recorder is stopped,
// and stops the recorder when its feed is over. `loop` and `children` outlive the tasks.
#pragma once

#include <functional>
#include <memory>

#include "server/broker/ingest/recorder.h"

namespace ropewalk {

// Returns the next bytes that a client has pushed, waiting for them. Returns none at the end.
using PushedFeed = std::function<Task<absl::StatusOr<absl::Cord>>()>;

// Fetches the source URL in the recorder's terms, and opens it again whenever it drops.
Task<> PullFeed(Loop& loop, const ChildLauncher& children, std::shared_ptr<Recorder> recorder);

// Takes the feed from a client, and remuxes it if it is not MPEG-TS. If the terms name a source,
// the client may push nothing, and this only waits for the client to end the recording.
Task<> ReceiveFeed(Loop& loop, const ChildLauncher& children, std::shared_ptr<Recorder> recorder,
                   PushedFeed feed);

}  // namespace ropewalk
