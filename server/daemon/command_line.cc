#include "server/daemon/command_line.h"

#include <cstdio>

#include <CLI/CLI.hpp>

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "common/errors.h"
#include "server/daemon/daemon.h"
#include "server/media/indexer.h"

namespace ropewalk {
namespace {

int ExitStatusOf(const absl::Status& status, int failure) {
  if (status.ok()) return 0;
  absl::FPrintF(stderr, "ropewalkd: %s\n", status.message());
  return failure;
}

absl::Status ApplyOptions(const CLI::App& app, Settings& settings) {
  for (const Setting& setting : AllSettings()) {
    const std::string option = std::string("--") + setting.name;
    const std::vector<std::string>& given = app.get_option(option)->results();
    if (!given.empty()) RETURN_IF_ERROR(InContext(option, setting.Apply(given, settings)));
  }
  return CheckSettings(settings);
}

}  // namespace

int RunDaemonCommandLine(int argc, char** argv) {
  if (argc == 2 && argv[1] == std::string(kIndexerArgument)) return RunIndexerChild();

  CLI::App app("The Ropewalk video server. With no arguments it runs every role on one disk file.",
               "ropewalkd");
  app.set_version_flag("--version", "ropewalkd " ROPEWALK_VERSION);
  for (const Setting& setting : AllSettings()) {
    app.add_option(std::string("--") + setting.name)
        ->description(setting.help)
        ->type_name(setting.value_name)
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  }
  std::string config;
  app.add_option("--config", config, "TOML with the same settings; options override it")
      ->type_name("FILE");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  Settings settings;
  absl::Status understood = config.empty() ? absl::OkStatus() : ReadSettingsFile(config, settings);
  if (understood.ok()) understood = ApplyOptions(app, settings);
  return understood.ok() ? ExitStatusOf(RunDaemon(settings), 1) : ExitStatusOf(understood, 2);
}

}  // namespace ropewalk
