// What the commands show: lines, tables, complaints and progress.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "ropewalk/v1/titles.pb.h"

namespace ropewalk::cli {

void PrintLine(absl::string_view line);
// Columns are padded by bytes, so text from users goes in the last.
void PrintTable(const std::vector<std::vector<std::string>>& rows);
void PrintJsonList(const std::vector<std::string>& elements);

// To standard error.
void Complain(absl::string_view message);
void Warn(const google::protobuf::RepeatedPtrField<std::string>& warnings);

// With the duration of a media title at the top level too.
std::string TitleToJson(const v1::Title& title);

// A bar on standard error, if that is a terminal. It is wiped at the end.
class Progress {
 public:
  ~Progress();
  // `fraction` is negative where the total is unknown.
  void Show(double fraction, uint64_t bytes);

 private:
  absl::Time shown_ = absl::InfinitePast();
};

}  // namespace ropewalk::cli
