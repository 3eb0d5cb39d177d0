// The TOML settings file. A key is an option's name, with dashes or underscores.
#include <toml++/toml.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "common/check.h"
#include "common/errors.h"
#include "common/text.h"
#include "common/values.h"
#include "server/daemon/settings.h"

namespace ropewalk {
namespace {

absl::StatusOr<std::string> TextOf(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* flag = node.as_boolean()) return flag->get() ? "true" : "false";
  if (const auto* number = node.as_integer()) return std::to_string(number->get());
  if (const auto* number = node.as_floating_point()) return absl::StrFormat("%f", number->get());
  return absl::InvalidArgumentError("its value must be text in quotes");
}

absl::Status ApplyKey(const std::string& name, const toml::node& node, Settings& settings) {
  const absl::Span<const Setting> all = AllSettings();
  const auto setting =
      std::ranges::find_if(all, [&](const Setting& known) { return known.name == name; });
  if (node.is_table())
    return absl::InvalidArgumentError("settings stand by themselves, under no [heading]");
  if (setting == all.end())
    return absl::InvalidArgumentError("unknown key; `ropewalkd --help` lists the settings");
  std::vector<std::string> values;
  if (const toml::array* list = node.as_array()) {
    for (const toml::node& element : *list) {
      ASSIGN_OR_RETURN(values.emplace_back(), TextOf(element));
    }
  } else {
    ASSIGN_OR_RETURN(values.emplace_back(), TextOf(node));
  }
  return setting->Apply(values, settings);
}

}  // namespace

absl::Status ReadSettingsFile(const std::string& path, Settings& settings) {
  if (access(path.c_str(), R_OK) != 0) return ErrnoStatus("cannot read " + Quoted(path));
  if (std::filesystem::is_directory(path))
    return ErrnoStatus("cannot read " + Quoted(path), EISDIR);
  const auto place = [&](const toml::source_region& region) {
    return absl::StrCat(Quoted(path), ", line ", region.begin.line);
  };
  toml::table table;
  try {
    std::ostringstream bytes;
    bytes << std::ifstream(path).rdbuf();
    table = toml::parse(DecodeText(bytes.str()), path);
  } catch (const toml::parse_error& error) {
    return absl::InvalidArgumentError(place(error.source()) + ": " +
                                      std::string(error.description()));
  }
  std::set<std::string> seen;
  for (const auto& [key, node] : table) {
    const std::string written(key.str());
    const std::string name = absl::StrReplaceAll(absl::AsciiStrToLower(written), {{"_", "-"}});
    const absl::Status applied = seen.insert(name).second
                                     ? ApplyKey(name, node, settings)
                                     : absl::InvalidArgumentError("it is set twice");
    RETURN_IF_ERROR(InContext(place(key.source()) + ": " + Quoted(written), applied));
  }
  return absl::OkStatus();
}

}  // namespace ropewalk
