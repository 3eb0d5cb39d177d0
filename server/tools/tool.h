// The subcommands of `ropewalkd`. Each describes its options as data, so that only the program's
// main file need include the command-line parser, which is slow to compile.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/errors.h"
#include "server/daemon/settings.h"

namespace ropewalk {

// One option or positional argument of a tool.
struct ToolOption {
  std::string name;        // "--disks" for an option, or "PATH" for a positional argument.
  std::string value_name;  // What the help calls its value; empty for a flag.
  std::string help;
  bool repeatable = false;  // A positional argument is required unless it is repeatable.
};

// The options that a tool was given, by their ToolOption::name.
class ToolArguments {
 public:
  explicit ToolArguments(Settings settings) : settings_(std::move(settings)) {}

  // Returns the server's settings, which are the defaults unless the tool `takes_settings`.
  const Settings& settings() const { return settings_; }

  // Records that the option was given, with these values.
  void Set(const std::string& name, std::vector<std::string> values) {
    values_[name] = std::move(values);
  }

  // Returns whether the option was given.
  bool Has(const std::string& name) const { return values_.contains(name); }

  // Returns the option's values in order; none if it was not given.
  std::vector<std::string> All(const std::string& name) const {
    return Has(name) ? values_.at(name) : std::vector<std::string>();
  }

  // Returns the option's last value. The option must have been given.
  const std::string& One(const std::string& name) const { return values_.at(name).back(); }

  // Sets `target` to `parse(One(name))`, or leaves it as it is if the option was not given. `parse`
  // returns a StatusOr, and its error is returned with the option's name in front.
  template <typename Parse, typename Value>
  absl::Status Read(const std::string& name, Parse parse, Value& target) const {
    if (!Has(name)) return absl::OkStatus();
    auto value = parse(One(name));
    if (!value.ok()) return InContext(name, value.status());
    target = *std::move(value);
    return absl::OkStatus();
  }

 private:
  Settings settings_;
  std::map<std::string, std::vector<std::string>> values_;
};

// One subcommand.
struct Tool {
  std::string name;
  std::string help;
  std::vector<ToolOption> options;

  // Carries the subcommand out, and prints its results. INVALID_ARGUMENT means wrong usage.
  std::function<absl::Status(const ToolArguments&)> run;
  std::vector<Tool> subtools;   // Subcommands of this one, as in `simulate capacity`.
  bool takes_settings = false;  // It also accepts the server's options and --config.
};

// Returns the --json flag, which several tools have.
inline ToolOption JsonOption() { return {"--json", "", "Print JSON"}; }

// Returns a parser, for ToolArguments::Read, of numbers from `least` to `most`, written as
// "1000000" or "1e6".
std::function<absl::StatusOr<double>(const std::string&)> NumberBetween(double least, double most);

// Returns a parser of whole numbers from `least` to `most`, written in digits.
std::function<absl::StatusOr<uint64_t>(const std::string&)> CountBetween(uint64_t least,
                                                                         uint64_t most);

// Each returns the description of the subcommand that it is named for.
Tool SimulateTool();
Tool CapacityTool();
Tool ProbeTool();
Tool CheckTool();
Tool RecoverTool();
Tool MoveCatalogTool();
Tool CertsTool();
Tool DemoTool();

}  // namespace ropewalk
