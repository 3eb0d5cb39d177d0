#include "server/http/conditions.h"

#include <algorithm>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "server/http/responses.h"

namespace ropewalk::http {
namespace {

bool Matches(const std::string& list, const v1::Title* title, bool weak) {
  if (title == nullptr) return false;
  for (absl::string_view tag : absl::StrSplit(list, ',')) {
    tag = absl::StripAsciiWhitespace(tag);
    if (weak) absl::ConsumePrefix(&tag, "W/");
    if (tag == "*" || tag == EtagField(*title)) return true;
  }
  return false;
}

std::optional<int64_t> DateIn(const Exchange& request, const char* name, const v1::Title* title) {
  if (title == nullptr || !HasDate(*title)) return std::nullopt;
  const std::optional<absl::Time> date = ParseHttpDate(request.field(name).value_or(""));
  return date ? std::optional(absl::ToUnixSeconds(*date)) : std::nullopt;
}

// A number too large to hold is past the end of any title.
std::optional<uint64_t> ParsePosition(absl::string_view digits) {
  if (digits.empty() || !std::ranges::all_of(digits, absl::ascii_isdigit)) return std::nullopt;
  uint64_t value = 0;
  return absl::SimpleAtoi(digits, &value) ? value : std::numeric_limits<uint64_t>::max();
}

}  // namespace

std::string EtagField(const v1::Title& title) { return "\"" + title.etag() + "\""; }

std::optional<int> FailedCondition(const Exchange& request, const v1::Title* title) {
  const bool reads = request.method() == "GET" || request.method() == "HEAD";
  if (const auto tags = request.field("If-Match")) {
    if (!Matches(*tags, title, /*weak=*/false)) return 412;
  } else if (const auto date = DateIn(request, "If-Unmodified-Since", title)) {
    if (title->created_unix_seconds() > *date) return 412;
  }
  if (const auto tags = request.field("If-None-Match")) {
    if (Matches(*tags, title, /*weak=*/true)) return reads ? 304 : 412;
  } else if (const auto date = DateIn(request, "If-Modified-Since", title)) {
    if (reads && title->created_unix_seconds() <= *date) return 304;
  }
  return std::nullopt;
}

RangeSelection SelectRange(const Exchange& request, const v1::Title& title) {
  const uint64_t size = title.size_bytes();
  const RangeSelection whole{200, 0, size};
  const std::string field = absl::AsciiStrToLower(request.field("Range").value_or(""));
  absl::string_view range = field;
  if (request.method() != "GET" || !absl::ConsumePrefix(&range, "bytes=")) return whole;
  const std::vector<absl::string_view> ranges = absl::StrSplit(range, ',', absl::SkipWhitespace());
  if (ranges.size() != 1 || !absl::StrContains(range, '-')) return whole;
  range = absl::StripAsciiWhitespace(ranges.front());
  // A date cannot tell apart two titles stored in one second, so only an etag lets a range through.
  if (request.field("If-Range").value_or(EtagField(title)) != EtagField(title)) return whole;

  const std::pair<absl::string_view, absl::string_view> ends =
      absl::StrSplit(range, absl::MaxSplits('-', 1));
  const std::optional<uint64_t> first = ParsePosition(ends.first);
  const std::optional<uint64_t> last = ParsePosition(ends.second);
  if (ends.first.empty() && last) {
    const uint64_t length = std::min(*last, size);
    if (*last == 0) return {416};
    return length == 0 ? whole : RangeSelection{206, size - length, length};
  }
  if (!first || (!last && !ends.second.empty()) || (last && *last < *first)) return whole;
  if (*first >= size) return {416};
  return {206, *first, std::min(last.value_or(size), size - 1) - *first + 1};
}

}  // namespace ropewalk::http
