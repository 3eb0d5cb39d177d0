// Checking the names and URLs that users supply, and showing their text safely. Thread-safe.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace ropewalk {

inline constexpr size_t kMaxNameBytes = 1024;

// Fails with INVALID_ARGUMENT unless `name` is from 1 to kMaxNameBytes bytes of UTF-8 without
// control characters.
absl::Status CheckTitleName(absl::string_view name);

// Fails with INVALID_ARGUMENT unless `url` is a udp, srt, rtsp, rtmp or http URL, or a secure form
// of one. The error does not repeat the URL, since it may hold a password.
absl::Status CheckFeedUrl(absl::string_view url);

// Returns `text` in quotes, with control characters and broken UTF-8 escaped, so that it is safe in
// a message or a log.
std::string Quoted(absl::string_view text);

}  // namespace ropewalk
