#include "client/cli/player.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

#include <vector>

#include "common/errors.h"

namespace ropewalk::cli {

absl::StatusOr<std::unique_ptr<Player>> Player::Start() {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) return ErrnoStatus("cannot make a pipe");
  const Descriptor players_end(ends[0]);
  std::unique_ptr<Player> player(new Player());
  player->input_ = std::make_unique<OutputFile>(Descriptor(ends[1]), "the player");

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, players_end.get(), STDIN_FILENO);
  const std::vector<const char*> commands[] = {
      {"mpv", "--quiet", "-", nullptr},
      {"ffplay", "-loglevel", "warning", "-autoexit", "-", nullptr}};
  for (const auto& command : commands) {
    pid_t process = 0;
    if (posix_spawnp(&process, command[0], &actions, nullptr,
                     const_cast<char* const*>(command.data()), environ) == 0) {
      player->process_ = process;
      break;
    }
  }
  posix_spawn_file_actions_destroy(&actions);
  if (player->process_ != 0) return player;
  return absl::NotFoundError(
      "neither mpv nor ffplay is installed; pipe the stream to a player, or use -o FILE");
}

Player::~Player() {
  input_.reset();
  if (process_ != 0) waitpid(process_, nullptr, 0);
}

}  // namespace ropewalk::cli
