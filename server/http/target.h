// A request's path and query, decoded. Pure.
#pragma once

#include <initializer_list>
#include <map>
#include <string>

#include "absl/status/statusor.h"

namespace ropewalk::http {

struct Target {
  std::string path;  // Never normalised: "." and ".." are text in a title's name.
  std::map<std::string, std::string> query;

  // Empty if it is absent.
  std::string Parameter(const std::string& name) const;
  // A mistyped "rate" must not pass for a request without a reservation.
  absl::Status AllowOnly(std::initializer_list<absl::string_view> names) const;
};

absl::StatusOr<Target> ParseTarget(absl::string_view text);

}  // namespace ropewalk::http
