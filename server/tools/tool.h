// The subcommands of `ropewalkd`. Each says what it takes, so that only command_line.cc need
// include the parser, which is slow to compile.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "common/errors.h"
#include "server/daemon/settings.h"

namespace ropewalk {

struct ToolOption {
  std::string name;        // "--disks", or "PATH" for an argument that must be given.
  std::string value_name;  // Empty for a flag.
  std::string help;
  bool repeatable = false;
};

// The options that were given, by name.
class ToolArguments {
 public:
  explicit ToolArguments(Settings settings) : settings_(std::move(settings)) {}

  const Settings& settings() const { return settings_; }
  void Set(const std::string& name, std::vector<std::string> values) {
    values_[name] = std::move(values);
  }
  bool Has(const std::string& name) const { return values_.contains(name); }
  std::vector<std::string> All(const std::string& name) const {
    return Has(name) ? values_.at(name) : std::vector<std::string>();
  }
  const std::string& One(const std::string& name) const { return values_.at(name).back(); }

  // Leaves `target` as it is if the option was not given.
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

struct Tool {
  std::string name;
  std::string help;
  std::vector<ToolOption> options;
  // INVALID_ARGUMENT means wrong usage.
  std::function<absl::Status(const ToolArguments&)> run;
  std::vector<Tool> subtools;
  bool takes_settings = false;  // The server's options and --config, too.
};

inline ToolOption JsonOption() { return {"--json", "", "Print JSON"}; }

// A parser of numbers from `least` to `most`, written as "1000000" or "1e6".
std::function<absl::StatusOr<double>(const std::string&)> NumberBetween(double least, double most);
std::function<absl::StatusOr<uint64_t>(const std::string&)> CountBetween(uint64_t least,
                                                                         uint64_t most);

Tool SimulateTool();
Tool CapacityTool();
Tool ProbeTool();
Tool CheckTool();
Tool RecoverTool();
Tool MoveCatalogTool();
Tool CertsTool();
Tool DemoTool();

}  // namespace ropewalk
