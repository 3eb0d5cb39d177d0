#include "common/names.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace ropewalk {
namespace {

// The length of the UTF-8 character at the front of `text`, or zero if it is broken or a control.
size_t PrintableLength(absl::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return lead >= 0x20 && lead != 0x7f ? 1 : 0;
  const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc0 || lead > 0xf4 || text.size() < length) return 0;
  uint32_t code = lead & (0x7fU >> length);
  for (size_t i = 1; i < length; ++i) {
    const auto next = static_cast<unsigned char>(text[i]);
    if ((next & 0xc0) != 0x80) return 0;
    code = code << 6 | (next & 0x3f);
  }
  constexpr uint32_t kSmallest[] = {0, 0, 0xa0, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  return code >= kSmallest[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

}  // namespace

absl::Status CheckTitleName(absl::string_view name) {
  if (name.empty()) return absl::InvalidArgumentError("a title needs a name");
  if (name.size() > kMaxNameBytes) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "a title's name may have %d bytes, and this one has %d", kMaxNameBytes, name.size()));
  }
  for (absl::string_view rest = name; !rest.empty();) {
    const size_t length = PrintableLength(rest);
    if (length == 0) {
      return absl::InvalidArgumentError(
          absl::StrCat("the name ", Quoted(name), " is not UTF-8 without control characters"));
    }
    rest.remove_prefix(length);
  }
  return absl::OkStatus();
}

absl::Status CheckFeedUrl(absl::string_view url) {
  constexpr size_t kLongestUrl = 4096;
  for (const char* scheme : {"udp", "srt", "rtsp", "rtsps", "rtmp", "rtmps", "http", "https"}) {
    if (absl::StartsWith(url, absl::StrCat(scheme, "://")) && url.size() <= kLongestUrl &&
        std::ranges::none_of(url, absl::ascii_iscntrl))
      return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      "a source is a udp://, srt://, rtsp://, rtmp:// or http:// URL, or - for a pipe");
}

std::string Quoted(absl::string_view text) {
  std::string quoted = "\"";
  while (!text.empty()) {
    const size_t length = PrintableLength(text);
    if (length == 0) {
      absl::StrAppendFormat(&quoted, "\\x%02x", static_cast<unsigned char>(text[0]));
    } else {
      absl::StrAppend(&quoted, text[0] == '"' || text[0] == '\\' ? "\\" : "",
                      text.substr(0, length));
    }
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return quoted + '"';
}

}  // namespace ropewalk
