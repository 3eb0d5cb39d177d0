#include "server/broker/play_session.h"

#include <optional>
#include <utility>

#include "server/broker/media_stream.h"

namespace ropewalk {
namespace {

// Holds one command at a time, so a client that floods commands is held back by flow control.
struct Inbox {
  std::optional<v1::PlayRequest> command;
  bool closed = false;
  bool abandoned = false;
  Signal emptied;
};

Task<> ListenForCommands(SharedCall call, std::shared_ptr<Inbox> inbox,
                         std::shared_ptr<HeldJob> job) {
  while (!inbox->closed && !inbox->abandoned) {
    v1::PlayRequest request;
    const absl::StatusOr<bool> came = co_await call->Read(request);
    if (!came.ok()) job->End(came.status());
    inbox->closed = !came.value_or(false);
    if (!inbox->closed) inbox->command = std::move(request);
    job->changed().Notify();
    while (inbox->command && !inbox->abandoned) co_await inbox->emptied.Wait();
  }
}

class PlaySession {
 public:
  PlaySession(DistributionAgent& agent, SharedCall call, std::unique_ptr<MediaStream> stream)
      : agent_(agent), call_(std::move(call)), stream_(std::move(stream)) {
    call_->Tie(stream_->job());
    Spawn(agent.loop(), ListenForCommands(call_, inbox_, stream_->job()->shared_from_this()));
  }
  ~PlaySession() {
    inbox_->abandoned = true;
    inbox_->emptied.Notify();
  }

  Task<absl::Status> Run() {
    for (;;) {
      CO_RETURN_IF_ERROR(stream_->job()->status());
      std::optional<Output> output;
      // Every epoch opens with its Started, before the next command is looked at.
      if (phase_ != Phase::kStarting && inbox_->command) {
        ASSIGN_OR_CO_RETURN(output, co_await ObeyCommand());
        if (!output) continue;
      } else {
        ASSIGN_OR_CO_RETURN(output, NextOutput());
      }
      if (output) {
        output->response.set_epoch(epoch_);
        output->response.set_position_seconds(absl::ToDoubleSeconds(PositionOf(output->response)));
        CO_RETURN_IF_ERROR(co_await call_->Write(output->response, std::move(output->data)));
      } else if (inbox_->closed &&
                 (phase_ == Phase::kEnded || (phase_ == Phase::kPlaying && stream_->paused()))) {
        co_return absl::OkStatus();
      } else {
        co_await stream_->Wait();
      }
    }
  }

 private:
  enum class Phase { kStarting, kStepping, kPlaying, kEnded };
  struct Output {
    v1::PlayResponse response;
    absl::Cord data;
  };
  using MaybeOutput = absl::StatusOr<std::optional<Output>>;

  absl::Duration PositionOf(const v1::PlayResponse& response) const {
    if (response.has_started()) return stream_->outline().start;
    if (!response.has_ended()) return stream_->position();
    const PackageOutline& outline = stream_->outline();
    const double speed = stream_->course().request().speed;
    const absl::Duration end = outline.start + outline.duration * speed;
    return speed > 0 ? std::max(end, stream_->position()) : end;
  }

  MaybeOutput NextOutput() {
    if (phase_ == Phase::kStarting) return Start();
    if (agent_.draining() && !std::exchange(told_of_drain_, true)) {
      Output output;
      output.response.mutable_draining();
      return output;
    }
    if (phase_ == Phase::kEnded) return std::nullopt;
    ASSIGN_OR_RETURN(std::optional<PackagedChunk> chunk, stream_->Poll());
    Output output;
    if (chunk) {
      output.response.set_bookmark(stream_->BookmarkAfter(*chunk));
      output.data = std::move(chunk->data);
    } else if (phase_ == Phase::kStepping) {
      if (stream_->stepping()) return std::nullopt;
      phase_ = Phase::kPlaying;
      if (!stream_->paused()) return NextOutput();
      output.response.mutable_paused();
    } else if (stream_->finished()) {
      phase_ = Phase::kEnded;

      output.response.mutable_ended();
    } else {
      return std::nullopt;
    }
    return output;
  }

  MaybeOutput Start() {
    const std::optional<absl::Duration> to_buffer = stream_->TimeToBuffer();
    if (!to_buffer) return std::nullopt;
    phase_ = stream_->stepping() ? Phase::kStepping : Phase::kPlaying;
    const PackageOutline& outline = stream_->outline();

    Output output;
    auto& started = *output.response.mutable_started();
    started.set_job_id(Raw(stream_->job()->id()));
    started.set_format(outline.format);
    started.set_duration_seconds(absl::ToDoubleSeconds(outline.duration));
    started.set_buffer_seconds(absl::ToDoubleSeconds(*to_buffer));
    const CourseRequest& request = stream_->course().request();
    started.set_speed(request.speed);
    started.set_show_from_seconds(absl::ToDoubleSeconds(request.package.from));
    started.set_growing(stream_->course().follows_recording());
    *started.mutable_warnings() = {outline.warnings.begin(), outline.warnings.end()};
    return output;
  }

  Task<MaybeOutput> ObeyCommand() {
    const v1::PlayRequest command = *std::exchange(inbox_->command, std::nullopt);
    inbox_->emptied.Notify();
    Output output;
    if (command.has_pause()) {
      stream_->Pause();
      output.response.mutable_paused();
    } else if (command.has_resume()) {
      stream_->Resume();
      output.response.mutable_resumed();
    } else if (command.has_seek() || command.has_speed() || command.has_step()) {
      ++epoch_;
      const absl::Status sought = co_await Reposition(command);
      phase_ = sought.ok() ? Phase::kStarting : Phase::kEnded;
      if (sought.ok()) co_return std::nullopt;
      stream_->Stop();
      output.response.mutable_seek_failed()->set_reason(std::string(sought.message()));
    } else {
      co_return absl::InvalidArgumentError(
          "after `open`, a command is seek, speed, step, pause or resume");
    }
    co_return output;
  }

  Task<absl::Status> Reposition(v1::PlayRequest command) {
    double seconds = absl::ToDoubleSeconds(stream_->position());
    if (command.has_seek()) seconds = command.seek().to_seconds();
    if (command.speed().has_from_seconds()) seconds = command.speed().from_seconds();
    if (command.step().has_from_seconds()) seconds = command.step().from_seconds();
    ASSIGN_OR_CO_RETURN(const absl::Duration place,
                        SecondsFromWire(seconds, "the place to seek to"));
    if (command.has_step()) co_return co_await stream_->Step(command.step().frames(), place);
    if (command.has_speed()) co_return co_await stream_->SetSpeed(command.speed().speed(), place);
    co_return co_await stream_->Seek(place);
  }

  const DistributionAgent& agent_;
  const SharedCall call_;
  const std::unique_ptr<MediaStream> stream_;
  const std::shared_ptr<Inbox> inbox_ = std::make_shared<Inbox>();
  Phase phase_ = Phase::kStarting;
  uint32_t epoch_ = 0;
  bool told_of_drain_ = false;
};

}  // namespace

Task<absl::Status> ServePlay(Broker& broker, SharedCall call) {
  v1::PlayRequest first;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(first));
  if (!first.has_open()) co_return absl::InvalidArgumentError("the first command must be `open`");
  ASSIGN_OR_CO_RETURN(auto stream,
                      co_await MediaStream::Open(broker, first.open(), call->caller().token_id));
  PlaySession session(broker.agent(), std::move(call), std::move(stream));
  co_return co_await session.Run();
}

}  // namespace ropewalk
