#include "server/tools/tool.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "common/values.h"

namespace ropewalk {

std::function<absl::StatusOr<double>(const std::string&)> NumberBetween(double least, double most) {
  return [=](const std::string& text) -> absl::StatusOr<double> {
    double number = 0;
    if (absl::SimpleAtod(text, &number) && least <= number && number <= most) return number;
    return absl::InvalidArgumentError(
        absl::StrFormat("%s is not a number from %g to %g", Quoted(text), least, most));
  };
}

std::function<absl::StatusOr<uint64_t>(const std::string&)> CountBetween(uint64_t least,
                                                                         uint64_t most) {
  return [=](const std::string& text) -> absl::StatusOr<uint64_t> {
    uint64_t count = 0;
    if (absl::SimpleAtoi(text, &count) && least <= count && count <= most) return count;
    return absl::InvalidArgumentError(
        absl::StrFormat("%s is not a whole number from %d to %d", Quoted(text), least, most));
  };
}

}  // namespace ropewalk
