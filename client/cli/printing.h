// What the commands print. Results go to standard output; errors, warnings and progress go to
// standard error.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "ropewalk/v1/titles.pb.h"

namespace ropewalk::cli {

// Prints `line` and a newline.
void PrintLine(absl::string_view line);

// Prints `rows` in aligned columns. Widths are counted in bytes, so put users' text, which may not
// be ASCII, in the last column.
void PrintTable(const std::vector<std::vector<std::string>>& rows);

// Prints a JSON array of `elements`, each of which is already JSON.
void PrintJsonList(const std::vector<std::string>& elements);

// Prints "ropewalk: " and `message` to standard error.
void PrintDiagnostic(absl::string_view message);

// Prints each warning to standard error.
void PrintWarnings(const google::protobuf::RepeatedPtrField<std::string>& warnings);

// Returns `title` as JSON. A media title's `duration_seconds` is repeated at the top level.
std::string TitleToJson(const v1::Title& title);

// Announces a title that a command has made: as JSON, or as a line that begins with `verb`, such as
// "Stored". Prints the title's warnings too.
void PrintNewTitle(const char* verb, const v1::Title& title, bool json);

// Returns the date and time in this machine's time zone.
std::string FormatMoment(int64_t unix_seconds);

// Returns `status`, with a hint about --force added if it is ALREADY_EXISTS.
absl::Status SuggestForce(const absl::Status& status);

// A progress bar on standard error, shown only if that is a terminal. Its destructor erases it.
class Progress {
 public:
  ~Progress();

  // Redraw the bar, at most ten times a second, with a size or the text `done` beside it.
  // `fraction` is from 0 to 1, or negative if the total is unknown.
  void Show(double fraction, uint64_t bytes);
  void Show(double fraction, absl::string_view done);

 private:
  absl::Time shown_ = absl::InfinitePast();
};

}  // namespace ropewalk::cli
