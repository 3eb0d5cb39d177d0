// One line to standard error for each event. Thread-safe. Users' text goes in through Quoted().
#pragma once

#include "absl/strings/string_view.h"

namespace ropewalk {

void LogInfo(absl::string_view message);
void LogWarning(absl::string_view message);

}  // namespace ropewalk
