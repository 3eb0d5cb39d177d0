#pragma once

// Text files as editors and other programs write them.

#include <string>

#include "absl/strings/string_view.h"

namespace ropewalk {

// From UTF-8, UTF-16 or else Windows-1252, with or without a byte-order mark and with any line
// ends, to UTF-8 with newlines.
std::string DecodeText(absl::string_view bytes);

// In ASCII, whether its accents are composed or not; unchanged if it has a letter with no like
// there.
std::string WithoutAccents(const std::string& text);

}  // namespace ropewalk
