#include "client/cli/printing.h"

#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/time/clock.h"
#include "client/cli/json.h"
#include "common/values.h"

namespace ropewalk::cli {

void PrintLine(absl::string_view line) { absl::PrintF("%s\n", line); }

void PrintTable(const std::vector<std::vector<std::string>>& rows) {
  std::vector<size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (size_t column = 0; column < row.size(); ++column) {
      widths[column] = std::max(widths[column], row[column].size());
    }
  }
  for (std::vector<std::string> row : rows) {
    for (size_t column = 0; column + 1 < row.size(); ++column)
      row[column].resize(widths[column], ' ');
    PrintLine(absl::StrJoin(row, "  "));
  }
}

void PrintJsonList(const std::vector<std::string>& elements) {
  PrintLine("[" + absl::StrJoin(elements, ",\n ") + "]");
}

void PrintDiagnostic(absl::string_view message) {
  absl::FPrintF(stderr, "ropewalk: %s\n", message);
}

void PrintWarnings(const google::protobuf::RepeatedPtrField<std::string>& warnings) {
  for (const std::string& warning : warnings) PrintDiagnostic("warning: " + warning);
}

std::string TitleToJson(const v1::Title& title) {
  std::string json = ToJson(title);
  if (title.has_media()) {
    json.insert(json.size() - 1,
                absl::StrFormat(", \"duration_seconds\": %.6f", title.media().duration_seconds()));
  }
  return json;
}

void PrintNewTitle(const char* verb, const v1::Title& title, bool json) {
  PrintWarnings(title.warnings());
  const bool timed = title.has_media() && title.kind() != v1::Title::STORED;
  PrintLine(
      json ? TitleToJson(title)
           : absl::StrFormat(
                 "%s %s, %s%s", verb, Quoted(title.name()),
                 timed ? FormatTime(absl::Seconds(title.media().duration_seconds())) + ", " : "",
                 FormatSize(title.size_bytes())));
}

std::string FormatMoment(int64_t unix_seconds) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S %Z", absl::FromUnixSeconds(unix_seconds),
                          absl::LocalTimeZone());
}

absl::Status SuggestForce(const absl::Status& status) {
  return absl::IsAlreadyExists(status) ? absl::AlreadyExistsError(absl::StrFormat(
                                             "%s; --force replaces it", status.message()))
                                       : status;
}

Progress::~Progress() {
  if (shown_ != absl::InfinitePast()) std::fputs("\r\033[K", stderr);
}

void Progress::Show(double fraction, uint64_t bytes) { Show(fraction, FormatSize(bytes)); }

void Progress::Show(double fraction, absl::string_view done) {
  static const bool on_terminal = isatty(STDERR_FILENO) != 0;
  if (!on_terminal || absl::Now() - shown_ < absl::Milliseconds(100)) return;
  shown_ = absl::Now();
  constexpr int kWidth = 40;
  std::string bar;
  if (fraction >= 0) {
    fraction = std::min(fraction, 1.0);
    bar = absl::StrFormat("[%-*s] %3.0f%%  ", kWidth,
                          std::string(static_cast<size_t>(fraction * kWidth), '#'), 100 * fraction);
  }
  absl::FPrintF(stderr, "\r%s%s\033[K", bar, done);
}

}  // namespace ropewalk::cli
