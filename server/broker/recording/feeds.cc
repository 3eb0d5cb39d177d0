#include "server/broker/recording/feeds.h"

#include "absl/strings/str_cat.h"
#include "server/media/index/sniff.h"

namespace ropewalk {
namespace {

constexpr absl::Duration kReconnectPause = absl::Milliseconds(300);
// Someone is waiting to hear of a source that is mistyped. A booking tries to the end.
constexpr absl::Duration kFirstContactPatience = absl::Seconds(15);

Task<> CutWhenStopped(std::weak_ptr<Recorder> weak, std::weak_ptr<ChildLink> link) {
  for (Signal never; !link.expired();
       co_await never.Wait(SteadyClock().Now() + absl::Milliseconds(200))) {
    const std::shared_ptr<Recorder> recorder = weak.lock();
    if (recorder == nullptr || recorder->stopped()) link.lock()->Cut();
  }
}

Task<absl::StatusOr<std::shared_ptr<ChildLink>>> StartTuner(
    Broker& broker, const std::shared_ptr<Recorder>& recorder) {
  ASSIGN_OR_CO_RETURN(auto tuner, ChildLink::Start(broker.loop(), broker.options().child_command,
                                                   kFeedRemuxerChild));
  Spawn(broker.loop(), CutWhenStopped(recorder, tuner));
  wire::TuneRequest request;
  request.set_url(recorder->booking().terms().source());
  co_await tuner->Send(request);
  co_return tuner;
}

// OK if the feed is over.
Task<absl::Status> HearTuner(ChildLink& tuner, Recorder& recorder) {
  for (Signal never;; co_await never.Wait(absl::InfinitePast())) {
    ASSIGN_OR_CO_RETURN(std::optional<ChildLink::Message> message, co_await tuner.Receive());
    if (!message) co_return absl::InvalidArgumentError("the feed cannot be read");
    if (message->bytes.empty()) co_return absl::OkStatus();
    if (message->is_warning) {
      recorder.Warn(std::move(message->bytes));
    } else {
      co_await recorder.Take(absl::Cord(std::move(message->bytes)));
    }
  }
}

Task<> HearConverter(std::shared_ptr<ChildLink> tuner, std::shared_ptr<Recorder> recorder) {
  const absl::Status ending = co_await HearTuner(*tuner, *recorder);
  recorder->Stop(ending);
}

// No bytes at the end.
Task<absl::StatusOr<absl::Cord>> NextOfClient(ServedCall& call) {
  for (;;) {
    v1::RecordRequest request;
    absl::Cord data;
    ASSIGN_OR_CO_RETURN(const bool came, co_await call.Read(request, &data));
    if (request.part_case() != v1::RecordRequest::PART_NOT_SET)
      co_return absl::InvalidArgumentError("a recording has its terms once");
    if (!came || !data.empty()) co_return data;
  }
}

// Returns whether a converter has the last word.
Task<absl::StatusOr<bool>> PassOn(Broker& broker, const std::shared_ptr<Recorder>& recorder,
                                  ServedCall& call) {
  absl::Cord head;
  while (head.size() < kFeedSniffBytes) {
    ASSIGN_OR_CO_RETURN(absl::Cord more, co_await NextOfClient(call));
    if (more.empty()) co_return false;
    if (!recorder->booking().terms().source().empty())
      co_return absl::InvalidArgumentError("a recording with a source takes no data");
    head.Append(std::move(more));
  }
  std::shared_ptr<ChildLink> converter;
  if (!BeginsTransportStream(std::string(head.Subcord(0, kFeedSniffBytes)))) {
    ASSIGN_OR_CO_RETURN(converter, co_await StartTuner(broker, recorder));
    Spawn(broker.loop(), HearConverter(converter, recorder));
  }
  for (absl::Cord bytes = std::move(head); !bytes.empty() && !recorder->stopped();) {
    if (converter == nullptr) {
      co_await recorder->Take(bytes);
    } else if (const bool sent = co_await converter->Send(bytes); !sent) {
      break;
    }
    ASSIGN_OR_CO_RETURN(bytes, co_await NextOfClient(call));
  }
  if (converter != nullptr) converter->CloseInput();
  co_return converter != nullptr;
}

}  // namespace

Task<> PullFeed(Broker& broker, std::shared_ptr<Recorder> recorder) {
  const absl::Time patient_until = recorder->booking().id() != 0
                                       ? absl::InfiniteFuture()
                                       : SteadyClock().Now() + kFirstContactPatience;
  while (!recorder->stopped()) {
    auto tuner = co_await StartTuner(broker, recorder);
    absl::Status ending = tuner.status();
    if (tuner.ok()) ending = co_await HearTuner(**tuner, *recorder);
    if (ending.ok() || (!recorder->has_had_feed() && SteadyClock().Now() > patient_until))
      recorder->Stop(ending);
    if (recorder->stopped()) break;
    recorder->Warn(absl::StrCat(ending.message(), "; trying again"));
    recorder->FeedRestarts();
    co_await recorder->stopping().Wait(SteadyClock().Now() + kReconnectPause);
  }
}

Task<> ReceiveFeed(Broker& broker, std::shared_ptr<Recorder> recorder, SharedCall call) {
  const absl::StatusOr<bool> converting = co_await PassOn(broker, recorder, *call);
  if (!converting.value_or(false)) recorder->Stop(converting.status());
}

}  // namespace ropewalk
