#include "common/values.h"

#include "common/text.h"
#include "tests/common/seeds.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

auto IsRefusedWith(const std::string& words) {
  return Fails(absl::StatusCode::kInvalidArgument, words);
}

TEST(Values, RatesAreInBitsOrBytes) {
  const std::pair<const char*, double> rates[] = {
      {"8Mbit", 8e6},   {"1.5 Mbit/s", 1.5e6}, {"500kbps", 5e5}, {"20MB", 160e6},
      {"1KiB/s", 8192}, {" 2 Gb/s ", 2e9},     {"8bit", 8},      {"3 bytes/s", 24},
      {"8MBIT/S", 8e6}, {"1 MB/sec", 8e6}};
  for (const auto& [text, bits] : rates) EXPECT_EQ(Must(ParseRate(text)).bits_per_second(), bits);
  for (const char* text : {"", "8", "8M", "20mb", "8MBPS", "1,5Mbit", "0Mbit", "-1Mbit", "1e3bit",
                           "1..2MB", "infMB"}) {
    EXPECT_THAT(ParseRate(text), IsRefusedWith(Quoted(text) + " is not a rate"));
  }
  EXPECT_THAT(ParseRate("8M"), IsRefusedWith("bits or bytes"));
}

TEST(Values, SizesAreDecimalOrBinary) {
  const std::pair<const char*, uint64_t> sizes[] = {
      {"0", 0},         {"4096", 4096},           {"64KiB", 64 * kKiB}, {"8GB", 8'000'000'000},
      {"8G", 8 * kGiB}, {"1.5 mib", 1536 * kKiB}, {"8.2MB", 8'200'000}, {"2 MBytes", 2'000'000}};
  for (const auto& [text, bytes] : sizes) EXPECT_EQ(Must(ParseSize(text)), bytes);
  for (const char* text : {"", "GiB", "-1", "0x10", "8Mbit", "9999PiB", "99999999999999999999"}) {
    EXPECT_THAT(ParseSize(text), IsRefusedWith("is not a size"));
  }
}

TEST(Values, TimesAreSecondsClockTimesOrDurations) {
  const std::pair<const char*, double> times[] = {
      {"90", 90},         {"1:30.5", 90.5},       {"1:02:03", 3723},  {"2h", 7200},
      {"1h30m", 5400},    {"250ms", 0.25},        {"1 min 30 s", 90}, {"2 Hours", 7200},
      {"1d12h", 129'600}, {"2 weeks", 1'209'600}, {".5s", 0.5}};
  for (const auto& [text, seconds] : times) {
    EXPECT_EQ(Must(Must(ParseTime(text)).At(0)), absl::Seconds(seconds));
  }
  for (const char* text : {"", "-5s", "1:60", "1.5:00", "1:", "inf", "1;2", "1:2:3:4:5", "99999h",
                           "1h30", "h", "3 months"}) {
    EXPECT_THAT(ParseTime(text), IsRefusedWith("is not a time")) << text;
  }
}

TEST(Values, TimecodesCountFrames) {
  constexpr double kNtsc = 30000.0 / 1001;
  const auto frame = [](const char* text, double rate) {
    return absl::ToDoubleSeconds(Must(Must(ParseTime(text)).At(rate))) * rate;
  };
  EXPECT_NEAR(frame("00:01:30:12", 25), 2262, 1e-3);
  EXPECT_NEAR(frame("00:01:00;02", kNtsc), 1800, 1e-3);
  EXPECT_NEAR(frame("01:00:00;00", kNtsc), 107'892, 1e-3);
  EXPECT_THAT(Must(ParseTime("00:00:00:25")).At(25), IsRefusedWith("no frame 25"));
  EXPECT_THAT(Must(ParseTime("00:00:00:01")).At(0), IsRefusedWith("frame rate"));
}

TEST(Text, AStrayByteSpoilsOnlyItsLine) { EXPECT_EQ(DecodeText("Léon\r\nZo\xeb"), "Léon\nZoë"); }

TEST(Values, NamesArePrintableUtf8) {
  EXPECT_OK(CheckTitleName("films/Léon 東京 🎬.mkv"));
  EXPECT_OK(CheckTitleName(std::string(kMaxNameBytes, 'a')));
  EXPECT_THAT(CheckTitleName(std::string(kMaxNameBytes + 1, 'a')), IsRefusedWith("1025"));
  EXPECT_THAT(CheckTitleName(""), IsRefusedWith("needs a name"));
  for (const char* name :
       {"a\n", "\x7f", "\xc2\x9b", "\xc0\xaf", "\xed\xa0\x80", "\xe6\x9d", "\xf4\x90\x80\x80"}) {
    EXPECT_THAT(CheckTitleName(name), IsRefusedWith("control characters"));
  }
}

TEST(Values, FormattingRoundsUpIntoTheNextUnit) {
  EXPECT_EQ(FormatRate(ByteRate::BitsPerSecond(19.39e6)), "19.4 Mbit/s");
  EXPECT_EQ(FormatRate(ByteRate::BitsPerSecond(999'900)), "1 Mbit/s");
  EXPECT_EQ(FormatSize(1023), "1023 B");
  EXPECT_EQ(FormatSize(kMiB - 1), "1.0 MiB");
  EXPECT_EQ(FormatSize(UINT64_MAX), "16.0 EiB");
  EXPECT_EQ(FormatTime(absl::Seconds(90.5)), "1:30.5");
  EXPECT_EQ(FormatTime(absl::Seconds(3599.96)), "1:00:00.0");
}

TEST(Values, NegativeAndEndlessTimesAreLegible) {
  EXPECT_EQ(FormatTime(absl::Seconds(-1.5)), "-0:01.5");
  EXPECT_EQ(FormatTime(absl::InfiniteDuration()), "forever");
}

TEST(Values, QuotedEscapesWhatCouldMisleadAReader) {
  EXPECT_EQ(Quoted("Léon"), "\"Léon\"");
  EXPECT_EQ(Quoted("a\"b\x1b\xff"), R"("a\"b\x1b\xff")");
  EXPECT_EQ(Quoted("a\\"), R"("a\\")");
  ForSeeds(200, [](Dice& dice) { EXPECT_OK(CheckTitleName(Quoted(dice.Bytes(dice.Below(40))))); });
}

TEST(Moments, AreReadAsPeopleWriteThem) {
  const absl::TimeZone zone = absl::FixedTimeZone(3600);
  const auto at = [&](int day, int hour, int minute, int second) {
    return absl::FromCivil(absl::CivilSecond(2030, 5, day, hour, minute, second), zone);
  };
  const absl::Time now = at(1, 12, 0, 0);
  for (const auto& [text, moment] :
       std::map<std::string, absl::Time>{{"now", now},
                                         {"+90s", at(1, 12, 1, 30)},
                                         {"+1:30", at(1, 12, 1, 30)},
                                         {"2d", at(3, 12, 0, 0)},
                                         {"20:00", at(1, 20, 0, 0)},
                                         {"08:15:30", at(2, 8, 15, 30)},
                                         {"2030-05-03 06:30", at(3, 6, 30, 0)},
                                         {"2030-05-03T06:30:10Z", at(3, 7, 30, 10)},
                                         {"2030-05-03T06:30:00+03:00", at(3, 4, 30, 0)},
                                         {"@1903863600", now}})
    EXPECT_EQ(Must(ParseMoment(text, now, zone)), moment) << text;
  for (const char* text : {"", "tonight", "25:00", "2030-13-01 10:00", "infinite-future"})
    EXPECT_FALSE(ParseMoment(text, now, zone).ok()) << text;
}

}  // namespace
}  // namespace ropewalk
