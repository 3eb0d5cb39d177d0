// Text files as editors and other programs write them.
#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace ropewalk {

// Returns `bytes` as UTF-8 with "\n" line ends. They may be UTF-8, UTF-16 or Windows-1252, with or
// without a byte-order mark and with any line ends.
std::string DecodeText(absl::string_view bytes);

// Returns the UTF-8 `text` in ASCII, so that "Léon" becomes "Leon" whether its accent is composed
// or not. Returns it unchanged if any letter has no ASCII equivalent.
std::string WithoutAccents(const std::string& text);

}  // namespace ropewalk
