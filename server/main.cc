// ropewalkd's command line: it runs the daemon, one of its tools, or a child process.
#include <cstdio>

#include <CLI/CLI.hpp>

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "common/errors.h"
#include "server/daemon/daemon.h"
#include "server/sandbox/child_main.h"
#include "server/tools/tool.h"

namespace ropewalk {
namespace {

int ExitStatusOf(const absl::Status& status, int failure) {
  if (status.ok()) return 0;
  absl::FPrintF(stderr, "ropewalkd: %s\n", status.message());
  return failure;
}

absl::StatusOr<Settings> SettingsFrom(const CLI::App& app, const std::string& config) {
  Settings settings;
  if (!config.empty()) RETURN_IF_ERROR(ReadSettingsFile(config, settings));
  for (const Setting& setting : AllSettings()) {
    const std::string option = std::string("--") + setting.name;
    const std::vector<std::string>& given = app.get_option(option)->results();
    if (!given.empty()) RETURN_IF_ERROR(InContext(option, setting.Apply(given, settings)));
  }
  RETURN_IF_ERROR(CheckSettings(settings));
  return settings;
}

void AddTool(CLI::App& parent, const Tool& tool) {
  CLI::App& app = *parent.add_subcommand(tool.name, tool.help);
  app.require_subcommand(0, 1)->fallthrough(tool.takes_settings);
  if (tool.takes_settings)
    app.footer("The server's options apply too; `ropewalkd --help` lists them.");
  for (const ToolOption& option : tool.options) {
    CLI::Option* added = option.value_name.empty()
                             ? app.add_flag(option.name)
                             : app.add_option(option.name)->type_name(option.value_name);
    const bool positional = option.name.front() != '-';
    added->description(option.help)->required(positional && !option.repeatable);
    if (positional && option.repeatable) added->expected(0, -1)->allow_extra_args();
    if (option.repeatable) added->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  }
  for (const Tool& subtool : tool.subtools) AddTool(app, subtool);
}

// Runs the one of `tools` that the command line named, or the one below it.
absl::Status RunTool(const CLI::App& parent, const std::vector<Tool>& tools,
                     ToolArguments arguments) {
  const CLI::App& app = *parent.get_subcommands().front();
  const Tool& tool = *std::ranges::find(tools, app.get_name(), &Tool::name);
  for (const ToolOption& option : tool.options) {
    if (app.count(option.name) > 0)
      arguments.Set(option.name, app.get_option(option.name)->results());
  }
  return app.get_subcommands().empty() ? tool.run(arguments)
                                       : RunTool(app, tool.subtools, std::move(arguments));
}

int RunDaemonCommandLine(int argc, char** argv) {
  if (argc == 3 && argv[1] == std::string(kChildArgument)) return RunMediaChild(argv[2]);

  CLI::App app("The Ropewalk video server. With no arguments it runs every role on one disk file.",
               "ropewalkd");
  app.set_version_flag("--version", "ropewalkd " ROPEWALK_VERSION);
  for (const Setting& setting : AllSettings()) {
    const std::string name = std::string("--") + setting.name;
    (setting.values == Setting::Values::kFlag ? app.add_flag(name)
                                              : app.add_option(name)->type_name(setting.value_name))
        ->description(setting.help)
        ->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  }
  std::string config;
  app.add_option("--config", config, "TOML with the same settings; options override it")
      ->type_name("FILE");
  const std::vector<Tool> tools = {SimulateTool(),    ProbeTool(), CheckTool(), RecoverTool(),
                                   MoveCatalogTool(), CertsTool(), DemoTool()};
  for (const Tool& tool : tools) AddTool(app, tool);
  app.require_subcommand(0, 1);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  const ReadSettings read = [&] { return SettingsFrom(app, config); };
  const absl::StatusOr<Settings> settings = read();
  if (!settings.ok()) return ExitStatusOf(settings.status(), 2);
  if (app.get_subcommands().empty()) return ExitStatusOf(RunDaemon(*settings, read), 1);
  const absl::Status status =
      app.parse_order().empty() || app.get_subcommands().front()->get_fallthrough()
          ? RunTool(app, tools, ToolArguments(*settings))
          : absl::InvalidArgumentError("the server's options do not go before this subcommand");
  return ExitStatusOf(status, absl::IsInvalidArgument(status) ? 2 : 1);
}

}  // namespace
}  // namespace ropewalk

// NOLINTNEXTLINE(bugprone-exception-escape): an exception that gets this far is a bug, and aborts.
int main(int argc, char** argv) { return ropewalk::RunDaemonCommandLine(argc, argv); }
