// Rates, sizes, times and names.

#include "common/check.h"
#include "common/values.h"
#include "tests/fuzz/target.h"

namespace ropewalk {

void Fuzz(const std::string& input) {
  if (const auto rate = ParseRate(input); rate.ok())
    ROPEWALK_CHECK(!rate->is_zero() && !FormatRate(*rate).empty());
  if (const auto size = ParseSize(input); size.ok()) ROPEWALK_CHECK(!FormatSize(*size).empty());
  if (const auto redundancy = ParseRedundancy(input); redundancy.ok())
    ROPEWALK_CHECK(ParseRedundancy(FormatRedundancy(*redundancy)).ok());
  if (const auto time = ParseTime(input); time.ok()) {
    for (const double rate : {0.0, 1.0, 30000.0 / 1001, 1000.0})
      ROPEWALK_CHECK(time->At(rate).value_or(absl::ZeroDuration()) >= absl::ZeroDuration());
  }
  ParseMoment(input, absl::UnixEpoch(), absl::UTCTimeZone()).IgnoreError();
  CheckFeedUrl(input).IgnoreError();
  const std::string quoted = Quoted(input);
  ROPEWALK_CHECK(quoted.size() > kMaxNameBytes || CheckTitleName(quoted).ok());
}

}  // namespace ropewalk
