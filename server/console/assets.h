#pragma once
// The console's files, as they were bundled when the daemon was built.

#include <span>
#include <string>

#include "absl/strings/string_view.h"

namespace ropewalk::console {

struct Asset {
  std::string name;
  const char* type;
  absl::string_view bytes;
};

// None if the console's packages were not installed then.
std::span<const Asset> Assets();

}  // namespace ropewalk::console
