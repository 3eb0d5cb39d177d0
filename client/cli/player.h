#pragma once

#include <sys/types.h>

#include <memory>

#include "client/cli/local_file.h"

namespace ropewalk::cli {

// mpv or else ffplay, reading from a pipe. Destroying it ends the stream and waits for the player.
class Player {
 public:
  // Starts the player. Fails with NOT_FOUND if neither is installed.
  static absl::StatusOr<std::unique_ptr<Player>> Start();
  ~Player();

  // Returns the pipe to the player's standard input, which the Player owns.
  OutputFile& input() { return *input_; }

 private:
  Player() = default;

  pid_t process_ = 0;
  std::unique_ptr<OutputFile> input_;
};

}  // namespace ropewalk::cli
