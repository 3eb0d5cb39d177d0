#pragma once

#include <cstdint>
#include <string>

#include "client/transfer/distribution_agent.h"
#include "server/broker/editing/recoder_pool.h"
#include "server/broker/titles/playable_title.h"

namespace ropewalk {

// Makes small pictures of titles, in spare time. Used on the broker's loop.
class Thumbnailer {
 public:
  // Both outlive it.
  Thumbnailer(DistributionAgent& agent, RecoderPool& recoders)
      : agent_(agent), recoders_(recoders) {}

  // Returns a JPEG of the key frame at or before `at`, for the holder of `token`. Fails with
  // FAILED_PRECONDITION if the title has no picture, or it cannot be decoded there.
  Task<absl::StatusOr<std::string>> Make(PlayableTitle title, absl::Duration at, uint64_t token);

 private:
  DistributionAgent& agent_;
  RecoderPool& recoders_;
};

}  // namespace ropewalk
