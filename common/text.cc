#include "common/text.h"

#include <iconv.h>

#include <algorithm>
#include <clocale>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"

namespace ropewalk {
namespace {

std::optional<std::string> Convert(std::string bytes, const char* encoding,
                                   const char* wanted = "UTF-8") {
  iconv_t converter = iconv_open(wanted, encoding);
  if (reinterpret_cast<intptr_t>(converter) == -1) return std::nullopt;
  std::string text(3 * bytes.size(), '\0');
  char* from = bytes.data();
  char* to = text.data();
  size_t unread = bytes.size();
  size_t room = text.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  text.resize(text.size() - room);
  return unread == 0 ? std::optional(std::move(text)) : std::nullopt;
}

// Picks an encoding for each line separately, so that a stray byte spoils only its own line.
std::string DecodeEachLine(absl::string_view bytes) {
  std::string text;
  while (!bytes.empty()) {
    const std::string line(
        bytes.substr(0, std::min(bytes.find_first_of("\r\n"), bytes.size()) + 1));
    bytes.remove_prefix(line.size());
    std::optional<std::string> decoded;
    if (std::ranges::all_of(line, absl::ascii_isascii)) decoded = line;
    // Windows-1252 leaves five bytes out, and Latin-1 none.
    for (const char* encoding : {"UTF-8", "WINDOWS-1252", "ISO-8859-1"}) {
      if (!decoded) decoded = Convert(line, encoding);
    }
    text += decoded.value_or("");
  }
  return text;
}

}  // namespace

std::string WithoutAccents(const std::string& text) {
  // Transliteration to ASCII depends on the locale.
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  if (unicode == nullptr || std::ranges::all_of(text, absl::ascii_isascii)) return text;
  const locale_t before = uselocale(unicode);
  const std::string plain = Convert(text, "UTF-8", "ASCII//TRANSLIT").value_or(text);
  uselocale(before);
  return std::ranges::count(plain, '?') == std::ranges::count(text, '?') ? plain : text;
}

std::string DecodeText(absl::string_view bytes) {
  const bool wide = bytes.size() >= 2 && (bytes[0] == '\0') != (bytes[1] == '\0');
  const char* likeliest = "UTF-8";
  if (absl::StartsWith(bytes, "\xff\xfe") || (wide && bytes[1] == '\0')) likeliest = "UTF-16LE";
  if (absl::StartsWith(bytes, "\xfe\xff") || (wide && bytes[0] == '\0')) likeliest = "UTF-16BE";
  std::optional<std::string> text = Convert(std::string(bytes), likeliest);
  if (!text) text = DecodeEachLine(bytes);
  return absl::StrReplaceAll(absl::StripPrefix(*text, "\xef\xbb\xbf"),
                             {{"\r\n", "\n"}, {"\r", "\n"}});
}

}  // namespace ropewalk
