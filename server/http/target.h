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

  // Returns the parameter's value, which is empty if it is absent.
  std::string Parameter(const std::string& name) const;
  // Fails if the query has any other parameter than these, so that a mistyped "rate" does not pass
  // for a request without a reservation.
  absl::Status AllowOnly(std::initializer_list<absl::string_view> names) const;
};

// Parses a request's target, which may be a whole URL. Fails on a malformed % escape.
absl::StatusOr<Target> ParseTarget(absl::string_view text);

}  // namespace ropewalk::http
