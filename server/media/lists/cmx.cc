// CMX 3600, as editing programs really write it.

#include <span>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "common/check.h"
#include "common/errors.h"
#include "server/media/lists/list.h"

namespace ropewalk::lists {
namespace {

using Words = std::vector<absl::string_view>;

bool IsNumber(absl::string_view word) {
  return !word.empty() && std::ranges::all_of(word, absl::ascii_isdigit);
}

// Returns what follows `label` and a colon, whatever the case and the spacing.
std::optional<std::string> ValueOf(absl::string_view line, absl::string_view label) {
  const std::pair<absl::string_view, absl::string_view> parts =
      absl::StrSplit(line, absl::MaxSplits(':', 1));
  const std::string found = absl::StrJoin(absl::StrSplit(parts.first, ' ', absl::SkipEmpty()), " ");
  return absl::EqualsIgnoreCase(found, label) ? std::optional(CleanText(parts.second))
                                              : std::nullopt;
}

class CmxReader {
 public:
  absl::Status ReadLine(const std::string& line) {
    const Words words = absl::StrSplit(line, ' ', absl::SkipEmpty());
    if (words.empty()) return absl::OkStatus();
    const auto has_time = [](absl::string_view word) {
      return absl::ascii_isdigit(word[0]) && std::ranges::count_if(word, absl::ascii_ispunct) == 3;
    };
    if (absl::ascii_isdigit(line[0]) && std::any_of(words.begin() + 1, words.end(), has_time))
      return ReadEvent(words);
    if (const auto name = ValueOf(line, "TITLE")) {
      list.name = *name;
    } else if (const auto mode = ValueOf(line, "FCM")) {
      drop_frame_ = absl::StartsWithIgnoreCase(*mode, "DROP");
    } else if (absl::EqualsIgnoreCase(words[0], "M2") && words.size() >= 4) {
      ReadSpeed(words);
    } else if (!group().empty()) {
      ReadComment(CleanText(absl::StripPrefix(line, "*")));
    }
    return absl::OkStatus();
  }

  List list;

 private:
  // The lines of the event that is being read.
  std::span<Event> group() { return std::span(list.events).subspan(group_begins_); }

  absl::StatusOr<TitleTime> ReadTimecode(absl::string_view word) const {
    std::string text(word);
    std::ranges::replace(text, '.', ':');
    std::ranges::replace(text, ',', ';');
    absl::StatusOr<TitleTime> time = ParseTime(text);
    if (!time.ok() || !time->is_timecode)
      return absl::InvalidArgumentError(Quoted(word) + " is not a timecode");
    time->drop_frame |= drop_frame_;
    return time;
  }

  // Reads an event's line from the right, because a reel's name may have spaces.
  absl::Status ReadEvent(Words words) {
    constexpr size_t kFewestWords = 8;
    if (words.size() < kFewestWords)
      return absl::InvalidArgumentError(
          "an event has a number, a reel, a track, a transition and four timecodes");
    const auto pop_word = [&] {
      std::string word = absl::AsciiStrToUpper(words.back());
      words.pop_back();
      return word;
    };
    Event event;
    for (TitleTime* time :
         {&event.record_out, &event.record_in, &event.source_out, &event.source_in}) {
      ASSIGN_OR_RETURN(*time, ReadTimecode(pop_word()));
    }
    const std::string frames = IsNumber(words.back()) && words.size() > 4 ? pop_word() : "0";
    const std::string key_part =
        words.size() > 4 && absl::EqualsIgnoreCase(words.end()[-2], "K") ? pop_word() : "";
    const std::string transition = pop_word();
    if (absl::string_view("CDWK").find(transition[0]) == absl::string_view::npos)
      return absl::InvalidArgumentError(Quoted(transition) +
                                        " is not a transition; there are C, D, W and K");
    event.shown.set_track(pop_word());
    event.shown.set_number(std::string(words[0]));
    event.shown.set_reel(absl::StrJoin(words.begin() + 1, words.end(), " "));
    Classify(transition, key_part, frames, event);
    if (!group().empty() && group().back().shown.number() != event.shown.number())
      group_begins_ = list.events.size();
    list.events.push_back(std::move(event));
    return absl::OkStatus();
  }

  static void Classify(const std::string& transition, const std::string& key_part,
                       absl::string_view frames, Event& event) {
    const std::string& track = event.shown.track();
    if (!absl::StrContains(track, 'V') && track != "B") event.role = Event::Role::kSound;
    const auto leave_out = [&](const char* why) {
      event.role = Event::Role::kUnused;
      event.shown.add_notes(why);
    };
    while (frames.size() > 1 && absl::ConsumePrefix(&frames, "0")) {
    }
    if (transition[0] == 'D' || transition[0] == 'W')
      event.shown.add_notes(absl::StrCat("a ", transition[0] == 'D' ? "dissolve" : "wipe", " of ",
                                         frames, " frames becomes a cut at its start"));
    if (event.record_in.whole == event.record_out.whole &&
        event.record_in.frames == event.record_out.frames) {
      event.role = Event::Role::kUnused;  // It only marks where a transition begins.
    } else if (transition[0] == 'K' && key_part != "B" && transition != "KB") {
      leave_out("a key is left out");
    } else if (track.size() > 1 && track[0] == 'V' && IsNumber(track.substr(1)) && track != "V1") {
      leave_out("an upper track is left out");
    } else if (IsGeneratorReel(event.shown.reel())) {
      leave_out("black, silence or a generator is left out");
    }
  }

  void ReadSpeed(const Words& words) {
    if (group().empty()) return;
    const std::string reel = absl::StrJoin(words.begin() + 1, words.end() - 2, " ");
    const TitleTime from = ReadTimecode(words.back()).value_or(TitleTime());
    Event& event = *std::ranges::max_element(group(), {}, [&](const Event& one) {
      return std::tuple(one.shown.reel() == reel,
                        one.source_in.whole == from.whole && one.source_in.frames == from.frames,
                        one.role != Event::Role::kUnused);
    });
    double rate = 0;
    const std::string what = absl::SimpleAtod(words.end()[-2], &rate) && rate == 0
                                 ? "a freeze frame"
                                 : absl::StrCat("a speed change to ", rate, " frames a second");
    event.changes_speed = true;
    event.shown.add_notes(what + " is played at normal speed");
  }

  void ReadComment(const std::string& line) {
    Event& first = group().front();
    Event& last = group().back();
    const std::string upper = absl::AsciiStrToUpper(line);
    if (const auto name = ValueOf(line, "FROM CLIP NAME")) {
      first.shown.set_clip_name(*name);
    } else if (const auto next = ValueOf(line, "TO CLIP NAME")) {
      if (&last != &first || first.shown.clip_name().empty()) last.shown.set_clip_name(*next);
    } else if (const auto file = ValueOf(line, "TO FILE")) {
      last.shown.set_source_file(*file);
    } else if (const auto path = ValueOf(line, "FROM FILE") ? ValueOf(line, "FROM FILE")
                                                            : ValueOf(line, "FROM CLIP")) {
      first.shown.set_source_file(*path);
    } else if (const auto source = ValueOf(line, "SOURCE FILE")) {
      // A transition has one for each side, or one for the side that it leads to.
      if (!last.shown.source_file().empty() && &last != &first)
        first.shown.set_source_file(last.shown.source_file());
      last.shown.set_source_file(*source);
    } else if (absl::StartsWith(upper, "SPLIT")) {
      last.shown.add_notes("a split edit is cut with the picture");
    } else if (absl::StartsWith(upper, "ASC_SOP")) {
      last.shown.add_notes("a colour correction is not applied");
    } else if (absl::StrContains(upper, "EFFECT,") || absl::StartsWith(upper, "FILTER")) {
      last.shown.add_notes("an effect is not applied: " + line);
    }
  }

  bool drop_frame_ = false;
  size_t group_begins_ = 0;
};

}  // namespace

absl::StatusOr<List> ReadCmx(absl::string_view text) {
  CmxReader reader;
  size_t number = 0;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    RETURN_IF_ERROR(InContext(absl::StrCat("line ", ++number), reader.ReadLine(CleanText(line))));
    if (reader.list.events.size() > kMostEvents) break;
  }
  return std::move(reader.list);
}

}  // namespace ropewalk::lists
