#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include "ropewalk/v1/playback.pb.h"
#include "server/broker/playback/media_stream.h"

namespace ropewalk {

// The commands on their way from a viewer to a VcrSession. It holds one at a time, so a viewer who
// floods commands is held back. It may outlive its session. Used on the broker's loop.
class VcrInbox {
 public:
  // `wake_session` is notified when a command comes, and when the inbox is closed.
  explicit VcrInbox(std::shared_ptr<Signal> wake_session)
      : wake_session_(std::move(wake_session)) {}

  // Returns once the session has picked the command up or has ended. One task calls it at a time.
  Task<> Deliver(v1::PlayRequest command);
  // Says that no more commands will be delivered, or that none will be picked up.
  void Close();
  bool closed() const { return closed_; }

  // For the session: removes and returns the command that is waiting, if there is one.
  std::optional<v1::PlayRequest> PickUp();

 private:
  const std::shared_ptr<Signal> wake_session_;
  std::optional<v1::PlayRequest> command_;
  bool closed_ = false;
  Signal emptied_;
};

// A stream under a viewer's control: pause, resume, seek, speed and step commands go in, and events
// and media come out. Each seek, speed or step begins a new epoch, whose number is on all its
// output, so that a player can drop what came before. playback.proto gives the order of events.
// Used on the broker's loop.
class VcrSession {
 public:
  struct Output {
    v1::PlayResponse response;
    absl::Cord data;  // Media; empty if the response is an event.
  };
  using MaybeOutput = absl::StatusOr<std::optional<Output>>;

  explicit VcrSession(std::unique_ptr<MediaStream> stream)
      : stream_(std::move(stream)), inbox_(std::make_shared<VcrInbox>(stream_->wake_signal())) {}
  VcrSession(const VcrSession&) = delete;
  VcrSession& operator=(const VcrSession&) = delete;
  ~VcrSession() { inbox_->Close(); }

  // Carries out commands, and waits for the next output. Returns nothing once the inbox is closed
  // and the stream has ended or is paused, since nothing more can then happen. Fails if the seat
  // has ended or a command is not one of the five; a seek that fails is only an event.
  Task<MaybeOutput> Next();

  const std::shared_ptr<VcrInbox>& inbox() const { return inbox_; }
  const std::shared_ptr<Seat>& seat() const { return stream_->seat(); }

 private:
  // Where the epoch stands. A stream that is paused is kPlaying too.
  enum class Phase { kStarting, kStepping, kPlaying, kEnded };

  // Each of these four returns nothing if there is no output for now.
  MaybeOutput PollOutput();
  MaybeOutput PollStart();
  MaybeOutput PollStream();
  Task<MaybeOutput> CarryOut(v1::PlayRequest command);

  Task<absl::Status> Reposition(v1::PlayRequest command);
  absl::Duration PositionOf(const v1::PlayResponse& response) const;

  const std::unique_ptr<MediaStream> stream_;
  const std::shared_ptr<VcrInbox> inbox_;
  Phase phase_ = Phase::kStarting;
  uint32_t epoch_ = 0;
  bool has_announced_drain_ = false;
};

}  // namespace ropewalk
