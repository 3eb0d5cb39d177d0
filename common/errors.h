#pragma once

#include <cerrno>
#include <string>
#include <system_error>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace ropewalk {

// Returns an error such as "`what`: No such file or directory". Its code is RESOURCE_EXHAUSTED for
// a full disk or quota, and otherwise INTERNAL.
inline absl::Status ErrnoStatus(absl::string_view what, int error = errno) {
  const bool full = error == ENOSPC || error == EDQUOT;
  return {full ? absl::StatusCode::kResourceExhausted : absl::StatusCode::kInternal,
          absl::StrCat(what, ": ", std::generic_category().message(error))};
}

// Returns `status` with "`context`: " before its message. The code is kept, but payloads are
// dropped. An OK status is returned as it is.
inline absl::Status InContext(absl::string_view context, const absl::Status& status) {
  if (status.ok()) return status;
  return {status.code(), absl::StrCat(context, ": ", status.message())};
}

}  // namespace ropewalk
