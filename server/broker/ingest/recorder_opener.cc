#include "server/broker/ingest/recorder_opener.h"

#include <utility>

namespace ropewalk {

Task<absl::StatusOr<std::shared_ptr<Recorder>>> RecorderOpener::Open(
    wire::OpenRecordingRequest request, PushedFeed client) {
  Loop& loop = agent_.loop();
  const auto wake = std::make_shared<Signal>();
  ASSIGN_OR_CO_RETURN(const auto job, co_await JobAppender::Open(agent_, std::move(request), wake));
  ASSIGN_OR_CO_RETURN(const auto recorder,
                      Recorder::Create(loop, agent_.mediator(), children_, title_indexer_,
                                       own_address_, job, wake));
  live_titles_.Add(job->layout().id, recorder->live_title());
  const bool is_pulled = client == nullptr || !recorder->booking().terms().source().empty();
  if (client != nullptr) Spawn(loop, ReceiveFeed(loop, children_, recorder, std::move(client)));
  if (is_pulled) Spawn(loop, PullFeed(loop, children_, recorder));
  co_return recorder;
}

}  // namespace ropewalk
