// What the commands show: lines, tables, complaints and progress.
#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "ropewalk/v1/titles.pb.h"

namespace ropewalk::cli {

void PrintLine(absl::string_view line);
// Columns are padded by bytes, so text from users goes in the last.
void PrintTable(const std::vector<std::vector<std::string>>& rows);
void PrintJsonList(const std::vector<std::string>& elements);

// To standard error.
void PrintDiagnostic(absl::string_view message);
void PrintWarnings(const google::protobuf::RepeatedPtrField<std::string>& warnings);

// With the duration of a media title at the top level too.
std::string TitleToJson(const v1::Title& title);

// "Stored", "Recorded" or the like, with the title; or its JSON. Its warnings go to standard error.
void PrintNewTitle(const char* verb, const v1::Title& title, bool json);
// By this machine's calendar.
std::string FormatMoment(int64_t unix_seconds);
// Adds the hint to the error of a name that is taken.
absl::Status SuggestForce(const absl::Status& status);

// A bar on standard error, if that is a terminal. It is wiped at the end.
class Progress {
 public:
  ~Progress();
  // `fraction` is negative where the total is unknown.
  void Show(double fraction, uint64_t bytes);
  void Show(double fraction, absl::string_view done);

 private:
  absl::Time shown_ = absl::InfinitePast();
};

}  // namespace ropewalk::cli
