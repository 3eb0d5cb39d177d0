#include "server/broker/ingest/feeds.h"

#include <optional>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/media/index/sniff.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kStopCheckPeriod = absl::Milliseconds(200);
constexpr absl::Duration kReconnectPause = absl::Milliseconds(300);
// Whoever starts a recording is waiting, and should soon learn that its source is mistyped. A
// booking goes on trying until its time is up.
constexpr absl::Duration kFirstContactPatience = absl::Seconds(15);

Task<> DisconnectWhenStopped(std::weak_ptr<Recorder> weak, std::weak_ptr<ChildLink> link) {
  for (; !link.expired(); co_await Sleep(kStopCheckPeriod)) {
    const std::shared_ptr<Recorder> recorder = weak.lock();
    if (recorder == nullptr || recorder->stopped()) link.lock()->Disconnect();
  }
}

Task<absl::StatusOr<std::shared_ptr<ChildLink>>> StartRemuxer(
    Loop& loop, const ChildLauncher& children, const std::shared_ptr<Recorder>& recorder) {
  ASSIGN_OR_CO_RETURN(auto remuxer, children.Start(kFeedRemuxerChild));
  Spawn(loop, DisconnectWhenStopped(recorder, remuxer));
  wire::TuneRequest request;
  request.set_url(recorder->booking().terms().source());
  co_await remuxer->Send(request);
  co_return remuxer;
}

// Returns when the remuxer has no more to give: OK if the feed is known to be over.
Task<absl::Status> RecordRemuxerOutput(ChildLink& remuxer, Recorder& recorder) {
  for (;; co_await Yield()) {
    ASSIGN_OR_CO_RETURN(std::optional<ChildLink::Message> message, co_await remuxer.Receive());
    if (!message) co_return absl::InvalidArgumentError("the feed cannot be read");
    if (message->bytes.empty()) co_return absl::OkStatus();
    if (message->is_warning) {
      recorder.Warn(std::move(message->bytes));
    } else {
      co_await recorder.Append(absl::Cord(std::move(message->bytes)));
    }
  }
}

Task<> RecordToRemuxersEnd(std::shared_ptr<ChildLink> remuxer, std::shared_ptr<Recorder> recorder) {
  const absl::Status ending = co_await RecordRemuxerOutput(*remuxer, *recorder);
  recorder->Stop(ending);
}

// Returns whether the feed went through a remuxer, which then stops the recorder when it is done.
Task<absl::StatusOr<bool>> ForwardPushedFeed(Loop& loop, const ChildLauncher& children,
                                             const std::shared_ptr<Recorder>& recorder,
                                             const PushedFeed& feed) {
  absl::Cord head;
  while (head.size() < kFeedSniffBytes) {
    ASSIGN_OR_CO_RETURN(absl::Cord more, co_await feed());
    if (more.empty()) co_return false;
    if (!recorder->booking().terms().source().empty())
      co_return absl::InvalidArgumentError("a recording with a source takes no data");
    head.Append(std::move(more));
  }
  std::shared_ptr<ChildLink> remuxer;
  if (!BeginsTransportStream(std::string(head.Subcord(0, kFeedSniffBytes)))) {
    ASSIGN_OR_CO_RETURN(remuxer, co_await StartRemuxer(loop, children, recorder));
    Spawn(loop, RecordToRemuxersEnd(remuxer, recorder));
  }
  for (absl::Cord bytes = std::move(head); !bytes.empty() && !recorder->stopped();) {
    if (remuxer == nullptr) {
      co_await recorder->Append(bytes);
    } else if (const bool sent = co_await remuxer->Send(bytes); !sent) {
      break;
    }
    ASSIGN_OR_CO_RETURN(bytes, co_await feed());
  }
  if (remuxer != nullptr) remuxer->CloseInput();
  co_return remuxer != nullptr;
}

}  // namespace

Task<> PullFeed(Loop& loop, const ChildLauncher& children, std::shared_ptr<Recorder> recorder) {
  const absl::Time patient_until =
      recorder->booking().id() != 0 ? absl::InfiniteFuture() : loop.Now() + kFirstContactPatience;
  while (!recorder->stopped()) {
    auto remuxer = co_await StartRemuxer(loop, children, recorder);
    absl::Status ending = remuxer.status();
    if (remuxer.ok()) ending = co_await RecordRemuxerOutput(**remuxer, *recorder);
    if (ending.ok() || (!recorder->has_had_feed() && loop.Now() > patient_until))
      recorder->Stop(ending);
    if (recorder->stopped()) break;
    recorder->Warn(absl::StrCat(ending.message(), "; trying again"));
    recorder->FeedRestarts();
    co_await recorder->stopping().Wait(loop.Now() + kReconnectPause);
  }
}

Task<> ReceiveFeed(Loop& loop, const ChildLauncher& children, std::shared_ptr<Recorder> recorder,
                   PushedFeed feed) {
  const absl::StatusOr<bool> remuxed = co_await ForwardPushedFeed(loop, children, recorder, feed);
  if (!remuxed.value_or(false)) recorder->Stop(remuxed.status());
}

}  // namespace ropewalk
