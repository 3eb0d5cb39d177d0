#include "server/broker/playback/disk_read_opener.h"

#include <utility>

#include "client/transfer/job_reader.h"

namespace ropewalk {

Task<absl::StatusOr<OpenedRead>> DiskReadOpener::Open(wire::OpenReadRequest request,
                                                      std::shared_ptr<Signal> wake) {
  ASSIGN_OR_CO_RETURN(const std::shared_ptr<JobReader> reader,
                      co_await JobReader::Open(agent_, std::move(request), std::move(wake)));
  co_return OpenedRead{reader->seat(), reader};
}

Task<absl::StatusOr<wire::OpenedJob>> DiskReadOpener::DryRun(wire::OpenReadRequest request) {
  request.set_dry_run(true);
  co_return co_await agent_.Open(request);
}

}  // namespace ropewalk
