#pragma once

#include <cstdint>
#include <memory>

#include "client/transfer/distribution_agent.h"
#include "client/transfer/paced_read.h"
#include "server/broker/playback/read_opener.h"

namespace ropewalk {

// Opens reads whose bytes come from the storage agents' disks. Used on the broker's loop.
class DiskReadOpener final : public ReadOpener {
 public:
  // `agent` outlives it.
  explicit DiskReadOpener(DistributionAgent& agent) : agent_(agent) {}

  Task<absl::StatusOr<OpenedRead>> Open(wire::OpenReadRequest request,
                                        std::shared_ptr<Signal> wake) override;
  Task<absl::StatusOr<wire::OpenedJob>> DryRun(wire::OpenReadRequest request) override;
  bool IsTooBusyFor(const wire::ClientJob& job) const override { return agent_.IsTooBusyFor(job); }

  // Opens a read of a range of the title's stored bytes, which need not be media, for the holder
  // of `token`. The references must last until it returns.
  Task<absl::StatusOr<PacedRead>> OpenRange(const wire::TitleRecord& title,
                                            const v1::GetRequest& request, uint64_t token) {
    return PacedRead::Open(agent_, title, request, token);
  }

 private:
  DistributionAgent& agent_;
};

}  // namespace ropewalk
