#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "server/http/conditions.h"
#include "server/http/responses.h"
#include "tests/server/http/fake_exchange.h"
#include "tests/support/status_matchers.h"

namespace ropewalk::http {
namespace {

constexpr char kStoredAt[] = "Sun, 06 Nov 1994 08:49:37 GMT";
constexpr char kASecondSooner[] = "Sun, 06 Nov 1994 08:49:36 GMT";

v1::Title TitleOfSize(uint64_t size) {
  v1::Title title;
  title.set_etag("e1");
  title.set_size_bytes(size);
  title.set_created_unix_seconds(784111777);
  return title;
}

// Returns "CODE OFFSET+LENGTH".
std::string Selected(const FakeExchange::Fields& fields, uint64_t size = 1000,
                     const char* method = "GET") {
  const RangeSelection range = SelectRange(FakeExchange(method, "/", fields), TitleOfSize(size));
  return absl::StrCat(range.code, " ", range.offset, "+", range.length);
}

// Returns 200 if the request may go ahead.
int CodeFor(const char* method, const FakeExchange::Fields& fields,
            const std::optional<v1::Title>& title = TitleOfSize(1)) {
  return FailedCondition(FakeExchange(method, "/", fields), title ? &*title : nullptr)
      .value_or(200);
}

TEST(RangeTest, BothEndsAreIncluded) {
  EXPECT_EQ(Selected({{"Range", "bytes=0-0"}}), "206 0+1");
  EXPECT_EQ(Selected({{"Range", "Bytes= 10-19"}}), "206 10+10");
  EXPECT_EQ(Selected({{"Range", "bytes=999-"}}), "206 999+1");
}

TEST(RangeTest, AnEndBeyondTheTitleIsCutShortHoweverLarge) {
  EXPECT_EQ(Selected({{"Range", "bytes=990-1000"}}), "206 990+10");
  EXPECT_EQ(Selected({{"Range", "bytes=990-99999999999999999999999"}}), "206 990+10");
}

TEST(RangeTest, ASuffixCountsFromTheEnd) {
  EXPECT_EQ(Selected({{"Range", "bytes=-10"}}), "206 990+10");
  EXPECT_EQ(Selected({{"Range", "bytes=-5000"}}), "206 0+1000");
  EXPECT_EQ(Selected({{"Range", "bytes=-10"}}, 0), "200 0+0");
}

TEST(RangeTest, ARangeWithNoByteOfTheTitleIs416) {
  for (const char* range : {"bytes=1000-", "bytes=-0", "bytes=99999999999999999999999-"})
    EXPECT_EQ(Selected({{"Range", range}}), "416 0+0") << range;
}

TEST(RangeTest, MalformedAndMultipleRangesSelectTheWhole) {
  for (const char* range : {"bytes=5-2", "bytes=-", "bytes=a-9", "bytes=1-x", "bytes=+1-2",
                            "items=1-2", "bytes=0-1,5-6", "bytes=7"})
    EXPECT_EQ(Selected({{"Range", range}}), "200 0+1000") << range;
}

TEST(RangeTest, HeadIgnoresIt) {
  EXPECT_EQ(Selected({{"Range", "bytes=0-0"}}, 1000, "HEAD"), "200 0+1000");
}

TEST(RangeTest, IfRangeNeedsTheStrongEtag) {
  EXPECT_EQ(Selected({{"Range", "bytes=1-2"}, {"If-Range", "\"e1\""}}), "206 1+2");
  for (const char* other : {"\"e2\"", "W/\"e1\"", kStoredAt})
    EXPECT_EQ(Selected({{"Range", "bytes=1-2"}, {"If-Range", other}}), "200 0+1000") << other;
}

TEST(ConditionTest, IfNoneMatchIs304ForAReadAnd412ForAChange) {
  EXPECT_EQ(CodeFor("GET", {{"If-None-Match", "\"x\", W/\"e1\""}}), 304);
  EXPECT_EQ(CodeFor("GET", {{"If-None-Match", "\"x\""}}), 200);
  EXPECT_EQ(CodeFor("PUT", {{"If-None-Match", "*"}}), 412);
  EXPECT_EQ(CodeFor("PUT", {{"If-None-Match", "*"}}, std::nullopt), 200);
}

TEST(ConditionTest, IfMatchNeedsATitleAndItsStrongEtag) {
  EXPECT_EQ(CodeFor("PUT", {{"If-Match", "\"e1\""}}), 200);
  EXPECT_EQ(CodeFor("PUT", {{"If-Match", "W/\"e1\""}}), 412);
  EXPECT_EQ(CodeFor("PUT", {{"If-Match", "*"}}, std::nullopt), 412);
}

TEST(ConditionTest, DatesAreComparedToTheSecond) {
  EXPECT_EQ(CodeFor("GET", {{"If-Modified-Since", kStoredAt}}), 304);
  EXPECT_EQ(CodeFor("GET", {{"If-Modified-Since", kASecondSooner}}), 200);
  EXPECT_EQ(CodeFor("PUT", {{"If-Unmodified-Since", kStoredAt}}), 200);
  EXPECT_EQ(CodeFor("PUT", {{"If-Unmodified-Since", kASecondSooner}}), 412);
}

TEST(ConditionTest, AnEtagCountsRatherThanADate) {
  EXPECT_EQ(CodeFor("GET", {{"If-None-Match", "\"x\""}, {"If-Modified-Since", kStoredAt}}), 200);
  EXPECT_EQ(CodeFor("PUT", {{"If-Match", "\"e1\""}, {"If-Unmodified-Since", kASecondSooner}}), 200);
}

TEST(ConditionTest, AGrowingTitleIsAlwaysModified) {
  v1::Title growing = TitleOfSize(1);
  growing.set_growing(true);
  EXPECT_EQ(CodeFor("GET", {{"If-Modified-Since", kStoredAt}}, growing), 200);
}

TEST(HttpDateTest, AllThreeFormsAreReadAndTheFirstIsWritten) {
  for (const char* date : {kStoredAt, "Sunday, 06-Nov-94 08:49:37 GMT", "Sun Nov  6 08:49:37 1994"})
    EXPECT_EQ(HttpDate(ParseHttpDate(date).value()), kStoredAt);
  EXPECT_EQ(ParseHttpDate("infinite-future"), std::nullopt);
}

}  // namespace
}  // namespace ropewalk::http
