// The log: each call writes one line to standard error, with the time and the level. Thread-safe.
// Pass any text from users through Quoted() first.
#pragma once

#include "absl/strings/string_view.h"

namespace ropewalk {

void LogInfo(absl::string_view message);
void LogWarning(absl::string_view message);

}  // namespace ropewalk
