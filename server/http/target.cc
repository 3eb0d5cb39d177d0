#include "server/http/target.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "common/check.h"
#include "common/values.h"

namespace ropewalk::http {
namespace {

absl::StatusOr<std::string> PercentDecoded(absl::string_view text) {
  std::string decoded;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '%') {
      decoded += text[at];
    } else if (at + 2 < text.size() && absl::ascii_isxdigit(text[at + 1]) &&
               absl::ascii_isxdigit(text[at + 2])) {
      decoded += absl::HexStringToBytes(text.substr(at + 1, 2));
      at += 2;
    } else {
      return absl::InvalidArgumentError(
          "a % in a URL needs two hexadecimal digits; write % itself as %25");
    }
  }
  return decoded;
}

}  // namespace

std::string Target::Parameter(const std::string& name) const {
  const auto found = query.find(name);
  return found == query.end() ? "" : found->second;
}

absl::Status Target::AllowOnly(std::initializer_list<absl::string_view> names) const {
  for (const auto& [name, value] : query) {
    if (std::find(names.begin(), names.end(), name) != names.end()) continue;
    return absl::InvalidArgumentError("the parameter " + Quoted(name) +
                                      " is unknown; this route takes " +
                                      absl::StrJoin(names, ", "));
  }
  return absl::OkStatus();
}

absl::StatusOr<Target> ParseTarget(absl::string_view text) {
  using Halves = std::pair<absl::string_view, absl::string_view>;
  if (absl::ConsumePrefix(&text, "http://") || absl::ConsumePrefix(&text, "https://"))
    text.remove_prefix(std::min(text.find('/'), text.size()));
  const Halves halves = absl::StrSplit(text, absl::MaxSplits('?', 1));
  Target target;
  ASSIGN_OR_RETURN(target.path, PercentDecoded(halves.first));
  for (const absl::string_view parameter : absl::StrSplit(halves.second, '&', absl::SkipEmpty())) {
    const Halves pair = absl::StrSplit(parameter, absl::MaxSplits('=', 1));
    ASSIGN_OR_RETURN(const std::string name, PercentDecoded(pair.first));
    ASSIGN_OR_RETURN(target.query[name], PercentDecoded(pair.second));
  }
  return target;
}

}  // namespace ropewalk::http
