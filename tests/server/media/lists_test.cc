#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "common/check.h"
#include "server/media/lists/conform.h"
#include "tests/support/status_matchers.h"

namespace ropewalk::lists {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// Against titles of an hour at 25 frames a second. "tape" begins at 10:00:00:00.
absl::StatusOr<v1::EditList> Read(const std::string& text, double rate = 0) {
  const std::map<std::string, TitleFacts> facts = {
      {"tape", {25, "10:00:00:00", {}, absl::Hours(1)}},
      {"rushes/Café.mov", {25, "", {}, absl::Hours(1)}},
      {"twin.mov", {}},
      {"twin.mp4", {}}};
  ASSIGN_OR_RETURN(List list, ReadList(text));
  RETURN_IF_ERROR(MatchTitles({}, {"tape", "rushes/Café.mov", "twin.mov", "twin.mp4"}, list));
  return Conform(std::move(list), facts, rate);
}

std::vector<std::string> ClipsOf(const v1::EditList& list) {
  std::vector<std::string> clips;
  for (const v1::Clip& clip : list.clips())
    clips.push_back(absl::StrFormat("%s %.0f-%.0f", clip.title(), clip.from_seconds() * 25,
                                    clip.to_seconds() * 25));
  return clips;
}

constexpr char kTwoEvents[] =
    "TITLE: Two\n"
    "001 TAPE V C 10:00:01:00 10:00:02:05 01:00:00:00 01:00:01:05\n"
    "002 AX AA/V C 00:00:10:00 00:00:11:00 01:00:01:05 01:00:02:05\n"
    "* FROM CLIP NAME: Café.mxf\n";

TEST(EditLists, EncodingLineEndsSpacingAndCaseChangeNothing) {
  const std::string latin = absl::StrReplaceAll(kTwoEvents, {{"é", "\xe9"}});
  std::string wide;
  for (const char letter : latin) wide += {letter, '\0'};
  for (const std::string& text :
       {std::string(kTwoEvents), "\xef\xbb\xbf" + std::string(kTwoEvents), latin, wide,
        "\xff\xfe" + wide, absl::StrReplaceAll(kTwoEvents, {{"\n", "\r"}}),
        absl::StrReplaceAll(kTwoEvents, {{"\n", "\r\n\r\n"}, {" ", " \t"}}),
        absl::StrReplaceAll(kTwoEvents, {{" ", "\u00a0"}}),
        absl::StrReplaceAll(kTwoEvents, {{"é", "É"}}),
        absl::StrReplaceAll(kTwoEvents, {{"é", "e\u0301"}}), absl::AsciiStrToLower(kTwoEvents),
        "2030 final cut\n" + std::string(kTwoEvents) + "\x1a"})
    EXPECT_THAT(ClipsOf(Must(Read(text))), ElementsAre("tape 25-55", "rushes/Café.mov 250-275"))
        << text;
}

TEST(EditLists, WhatIsNotHonouredIsListedByEvent) {
  const v1::EditList list =
      Must(Read("001 BL V C 00:00:00:00 00:00:01:00 01:00:00:00 01:00:01:00\n"
                "002 TAPE V C 10:00:00:00 10:00:08:00 01:00:01:00 01:00:05:00\n"
                "M2 TAPE 050.0 10:00:00:00\n"
                "003 TAPE V W001 012 10:01:00:00 10:01:01:00 01:00:02:00 01:00:03:00\n"
                "004 TAPE A2 C 10:02:00:00 10:02:01:00 01:00:02:00 01:00:03:00\n"
                "005 TAPE V C 10:03:00:00 10:03:01:00 01:00:06:00 01:00:07:00\n"));
  EXPECT_THAT(ClipsOf(list),
              ElementsAre("tape 0-25", "tape 1500-1525", "tape 50-100", "tape 4500-4525"));
  EXPECT_THAT(list.events(0).notes(), ElementsAre(HasSubstr("black")));
  EXPECT_THAT(list.events(1).notes(),
              ElementsAre(HasSubstr("speed change to 50"), HasSubstr("003 records over 25")));
  EXPECT_THAT(list.events(2).notes(), ElementsAre(HasSubstr("wipe of 12 frames")));
  EXPECT_THAT(list.events(3).notes(), ElementsAre(HasSubstr("sound apart")));
  EXPECT_THAT(list.events(4).notes(), ElementsAre(HasSubstr("gap of 25 frames")));
}

TEST(EditLists, FrameRateIsTheOneAtWhichBothSidesAgree) {
  const std::string event = "001 X V C 00:00:00:20 00:00:01:02 00:00:00:00 00:00:00:";
  EXPECT_EQ(Must(Read(event + "06")).frames_per_second(), 24);
  EXPECT_EQ(Must(Read(event + "12")).frames_per_second(), 30);
  EXPECT_THAT(
      Must(Read("001 X V C 00:00:59;29 00:01:00;03 00:00:00;00 00:00:00;02")).events(0).notes(),
      testing::IsEmpty());
  EXPECT_THAT(Read(event + "12", 12), Fails(absl::StatusCode::kInvalidArgument, "event 001"));
}

TEST(EditLists, AmbiguousOrOutlyingSourcesMakeNoClips) {
  const v1::EditList twins =
      Must(Read("001 TWIN V C 00:00:00:00 00:00:01:00 00:00:00:00 00:00:01:00"));
  EXPECT_THAT(twins.missing(), ElementsAre("TWIN"));
  EXPECT_THAT(twins.events(0).notes(), ElementsAre(HasSubstr("could be")));
  const v1::EditList early =
      Must(Read("001 TAPE V C 09:00:00:00 09:00:01:00 00:00:00:00 00:00:01:00"));
  EXPECT_THAT(early.faults(), ElementsAre(HasSubstr("begins at 10:00:00:00")));
  EXPECT_TRUE(twins.clips().empty() && early.clips().empty());
}

TEST(EditLists, AMappingMayBeCopiedFromAMessageAndOneThatFitsNothingIsNoted) {
  List list =
      Must(ReadList("001 AX V C 00:00:00:00 00:00:01:00 00:00:00:00 00:00:01:00\n"
                    "* FROM FILE: S:\\shots\\a.exr\n"
                    "002 AX V C 00:00:00:00 00:00:01:00 00:00:01:00 00:00:02:00\n"
                    "* FROM CLIP NAME: SLUG\n"));
  v1::ReadListRequest request;
  for (const char* source : {R"(S:\\shots\\a.exr)", "typo"}) {
    v1::ReadListRequest::Mapping& mapping = *request.add_mappings();
    mapping.set_source(source);
    mapping.set_title("tape");
  }
  ASSERT_TRUE(MatchTitles(request, {"tape"}, list).ok());
  const v1::EditList made = Must(Conform(list, {{"tape", {25, "", {}, absl::Hours(1)}}}, 25));
  EXPECT_THAT(ClipsOf(made), ElementsAre("tape 0-25"));
  EXPECT_THAT(made.events(1).notes(), ElementsAre("black is left out"));
  EXPECT_THAT(made.notes(), testing::Contains(HasSubstr(R"("typo" is mapped)")));
}

TEST(EditLists, DamageIsNamed) {
  using enum absl::StatusCode;
  EXPECT_THAT(Read("TITLE: x\n\n001 TAPE V C 10:00:00:00 10:00:01:00"),
              Fails(kInvalidArgument, "line 3"));
  EXPECT_THAT(Read("001 TAPE V C 10:00:00:00 10:00:61:00 00:00:00:00 00:00:01:00"),
              Fails(kInvalidArgument, "not a timecode"));
  EXPECT_THAT(Read("a shopping list"), Fails(kInvalidArgument, "no events"));
  EXPECT_THAT(Read("{\n\"OTIO_SCHEMA\": "), Fails(kInvalidArgument, "line 2"));
  std::string nested;
  for (int depth = 0; depth < 50'000; ++depth)
    nested += R"({"OTIO_SCHEMA": "Track.1", "children": [)";
  for (int depth = 0; depth < 50'000; ++depth) nested += "]}";
  EXPECT_THAT(Read(nested), Fails(kInvalidArgument, "nested too deeply"));
}

TEST(EditLists, ClipsAreInRecordOrderWhateverTheOrderOfEvents) {
  EXPECT_THAT(ClipsOf(Must(Read("001 TAPE V C 10:00:04:00 10:00:05:00 01:00:01:00 01:00:02:00\n"
                                "002 TAPE V C 10:00:08:00 10:00:09:00 01:00:00:00 01:00:01:00\n"))),
              ElementsAre("tape 200-225", "tape 100-125"));
}

TEST(EditLists, TheRecordSideDecidesAClipsLength) {
  const v1::EditList list =
      Must(Read("001 TAPE V C 10:00:04:00 10:00:06:00 01:00:00:00 01:00:01:10", 25));
  EXPECT_THAT(ClipsOf(list), ElementsAre("tape 100-135"));
  EXPECT_THAT(list.events(0).notes(), ElementsAre(HasSubstr("50 frames and its record side 35")));
}

TEST(EditLists, ADissolveIsCutAtItsStartToTheClipThatItLeadsTo) {
  const v1::EditList list =
      Must(Read("001 TAPE V C 10:00:01:00 10:00:01:00 01:00:00:00 01:00:00:00\n"
                "001 AX V D 012 00:00:02:00 00:00:03:00 01:00:00:00 01:00:01:00\n"
                "* FROM CLIP NAME: tape\n* TO CLIP NAME: cafe\n"));
  EXPECT_THAT(ClipsOf(list), ElementsAre("rushes/Café.mov 50-75"));
  EXPECT_THAT(list.events(1).notes(), ElementsAre(HasSubstr("dissolve of 12 frames")));
}

TEST(EditLists, AListWithOnlySoundIsCutByItsFirstTrack) {
  EXPECT_THAT(
      ClipsOf(Must(Read("001 TAPE A C 10:00:01:00 10:00:02:00 01:00:00:00 01:00:01:00\n"
                        "002 TAPE A2 C 10:00:08:00 10:00:09:00 01:00:01:00 01:00:02:00\n"))),
      ElementsAre("tape 25-50"));
}

TEST(EditLists, ATitleMayBeCalledSlugButNotStandInForTheBlackReel) {
  List list =
      Must(ReadList("001 black V C 00:00:00:00 00:00:01:00 00:00:00:00 00:00:01:00\n"
                    "002 AX V C 00:00:00:00 00:00:01:00 00:00:01:00 00:00:02:00\n"
                    "* FROM CLIP NAME: Slug\n"));
  ASSERT_OK(MatchTitles({}, {"black", "slug"}, list));
  EXPECT_EQ(list.events[0].role, Event::Role::kUnused);
  EXPECT_EQ(list.events[1].role, Event::Role::kPicture);
  EXPECT_EQ(list.events[1].shown.title(), "slug");
}

TEST(EditLists, AMappingsTimecodeReplacesTheTitlesOwn) {
  List list = Must(ReadList("001 A001 V C 02:00:01:00 02:00:02:00 00:00:00:00 00:00:01:00"));
  v1::ReadListRequest request;
  v1::ReadListRequest::Mapping& mapping = *request.add_mappings();
  mapping.set_source("a001");
  mapping.set_title("tape");
  mapping.set_start_timecode("02:00:00:00");
  EXPECT_THAT(MatchTitles(request, {"other"}, list), Fails(absl::StatusCode::kNotFound, "tape"));
  ASSERT_OK(MatchTitles(request, {"tape"}, list));
  EXPECT_THAT(ClipsOf(Must(Conform(list, {{"tape", {25, "10:00:00:00", {}, absl::Hours(1)}}}, 0))),
              ElementsAre("tape 25-50"));
}

// Returns an OpenTimelineIO item of that schema, which takes `frames` of its source from `start`.
std::string OtioItem(const char* schema, const char* name, int start, int frames) {
  return absl::StrFormat(R"({"OTIO_SCHEMA": "%s.1", "name": "%s", "source_range": {
      "start_time": {"rate": 25, "value": %d}, "duration": {"rate": 25, "value": %d}}})",
                         schema, name, start, frames);
}

std::string OtioGroup(const char* schema, const std::string& children) {
  return absl::StrFormat(R"({"OTIO_SCHEMA": "%s.1", "children": [%s]})", schema, children);
}

TEST(EditLists, OpenTimelineGapsAreClosedAndUpperTracksLeftOut) {
  const std::string lower = OtioItem("Clip", "Café", 40, 7) + "," + OtioItem("Gap", "", 0, 5) +
                            "," + OtioItem("Clip", "Café", 3, 30);
  const v1::EditList list =
      Must(Read(OtioGroup("Stack", OtioGroup("Track", lower) + "," +
                                       OtioGroup("Track", OtioItem("Clip", "Café", 9, 9)))));
  EXPECT_THAT(ClipsOf(list), ElementsAre("rushes/Café.mov 40-47", "rushes/Café.mov 3-33"));
  EXPECT_THAT(list.events(2).notes(), ElementsAre(HasSubstr("gap of 5 frames")));
  EXPECT_EQ(list.events(3).number(), "V2.1");
  EXPECT_THAT(list.events(3).notes(), ElementsAre("an upper track is left out"));
}

TEST(EditLists, ANestedOpenTimelineTrackIsTrimmedToItsRange) {
  std::string nested = OtioItem("Track", "", 5, 10);
  nested.insert(1, R"("children": [)" + OtioItem("Clip", "Café", 100, 10) + "," +
                       OtioItem("Clip", "Café", 200, 10) + "],");
  EXPECT_THAT(ClipsOf(Must(Read(OtioGroup("Track", nested)))),
              ElementsAre("rushes/Café.mov 105-110", "rushes/Café.mov 200-205"));
}

}  // namespace
}  // namespace ropewalk::lists
