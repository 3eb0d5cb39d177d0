#include "server/broker/playback/vcr_session.h"

#include <algorithm>
#include <string>

#include "common/check.h"

namespace ropewalk {

Task<> VcrInbox::Deliver(v1::PlayRequest command) {
  command_ = std::move(command);
  wake_session_->Notify();
  while (command_ && !closed_) co_await emptied_.Wait();
}

void VcrInbox::Close() {
  closed_ = true;
  emptied_.Notify();
  wake_session_->Notify();
}

std::optional<v1::PlayRequest> VcrInbox::PickUp() {
  if (command_) emptied_.Notify();
  return std::exchange(command_, std::nullopt);
}

Task<VcrSession::MaybeOutput> VcrSession::Next() {
  for (;;) {
    CO_RETURN_IF_ERROR(seat()->status());
    // Every epoch opens with its Started, before the next command is looked at.
    std::optional<v1::PlayRequest> command;
    if (phase_ != Phase::kStarting) command = inbox_->PickUp();
    std::optional<Output> output;
    if (command) {
      ASSIGN_OR_CO_RETURN(output, co_await CarryOut(*std::move(command)));
      if (!output) continue;
    } else {
      ASSIGN_OR_CO_RETURN(output, PollOutput());
    }
    if (output) {
      output->response.set_epoch(epoch_);
      output->response.set_position_seconds(absl::ToDoubleSeconds(PositionOf(output->response)));
      co_return output;
    }
    const bool needs_a_command =
        phase_ == Phase::kEnded || (phase_ == Phase::kPlaying && stream_->paused());
    if (needs_a_command && inbox_->closed()) co_return std::nullopt;
    co_await stream_->Wait();
  }
}

absl::Duration VcrSession::PositionOf(const v1::PlayResponse& response) const {
  if (response.has_started()) return stream_->outline().start;
  if (!response.has_ended()) return stream_->position();
  const PackageOutline& outline = stream_->outline();
  const double speed = stream_->run().request().speed;
  const absl::Duration end = outline.start + outline.duration * speed;
  return speed > 0 ? std::max(end, stream_->position()) : end;
}

VcrSession::MaybeOutput VcrSession::PollOutput() {
  if (phase_ == Phase::kStarting) return PollStart();
  if (seat()->is_asked_to_move() && !std::exchange(has_announced_drain_, true)) {
    Output output;
    output.response.mutable_draining();
    return output;
  }
  if (phase_ == Phase::kEnded) return std::nullopt;
  return PollStream();
}

VcrSession::MaybeOutput VcrSession::PollStream() {
  ASSIGN_OR_RETURN(std::optional<PackagedChunk> chunk, stream_->Poll());
  Output output;
  if (chunk) {
    output.response.set_bookmark(stream_->BookmarkAfter(*chunk));
    output.data = std::move(chunk->data);
  } else if (phase_ == Phase::kStepping) {
    if (stream_->stepping()) return std::nullopt;
    phase_ = Phase::kPlaying;
    if (!stream_->paused()) return PollStream();
    output.response.mutable_paused();
  } else if (stream_->finished()) {
    phase_ = Phase::kEnded;

    output.response.mutable_ended();
  } else {
    return std::nullopt;
  }
  return output;
}

VcrSession::MaybeOutput VcrSession::PollStart() {
  const std::optional<absl::Duration> to_buffer = stream_->TimeToBuffer();
  if (!to_buffer) return std::nullopt;
  phase_ = stream_->stepping() ? Phase::kStepping : Phase::kPlaying;
  const PackageOutline& outline = stream_->outline();

  Output output;
  auto& started = *output.response.mutable_started();
  started.set_job_id(Raw(stream_->seat()->id()));
  started.set_format(outline.format);
  started.set_duration_seconds(absl::ToDoubleSeconds(outline.duration));
  started.set_buffer_seconds(absl::ToDoubleSeconds(*to_buffer));
  const RunRequest& request = stream_->run().request();
  started.set_speed(request.speed);
  started.set_show_from_seconds(absl::ToDoubleSeconds(request.package.from));
  started.set_growing(stream_->run().follows_recording());
  *started.mutable_warnings() = {outline.warnings.begin(), outline.warnings.end()};
  return output;
}

Task<VcrSession::MaybeOutput> VcrSession::CarryOut(v1::PlayRequest command) {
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

Task<absl::Status> VcrSession::Reposition(v1::PlayRequest command) {
  double seconds = absl::ToDoubleSeconds(stream_->position());
  if (command.has_seek()) seconds = command.seek().to_seconds();
  if (command.speed().has_from_seconds()) seconds = command.speed().from_seconds();
  if (command.step().has_from_seconds()) seconds = command.step().from_seconds();
  ASSIGN_OR_CO_RETURN(const absl::Duration place, SecondsFromWire(seconds, "the place to seek to"));
  if (command.has_step()) co_return co_await stream_->Step(command.step().frames(), place);
  if (command.has_speed()) co_return co_await stream_->SetSpeed(command.speed().speed(), place);
  co_return co_await stream_->Seek(place);
}

}  // namespace ropewalk
