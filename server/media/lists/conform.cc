#include "server/media/lists/conform.h"

#include <cmath>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/check.h"
#include "common/errors.h"

namespace ropewalk::lists {
namespace {

// An event's times, in frames of the list.
struct Frames {
  int64_t source_in = 0;
  int64_t source_out = 0;
  int64_t record_in = 0;
  int64_t record_out = 0;
};

// The part of an event that no later one covers, by where it begins on the record side.
struct Showing {
  int64_t end = 0;
  size_t event = 0;
};

absl::StatusOr<int64_t> FrameOf(const TitleTime& time, double rate) {
  ASSIGN_OR_RETURN(const absl::Duration at, time.At(rate));
  return std::llround(absl::ToDoubleSeconds(at) * rate);
}

absl::StatusOr<Frames> FramesOf(const Event& event, double rate) {
  Frames frames;
  ASSIGN_OR_RETURN(frames.source_in, FrameOf(event.source_in, rate));
  ASSIGN_OR_RETURN(frames.source_out, FrameOf(event.source_out, rate));
  ASSIGN_OR_RETURN(frames.record_in, FrameOf(event.record_in, rate));
  ASSIGN_OR_RETURN(frames.record_out, FrameOf(event.record_out, rate));
  return frames;
}

std::string TimecodeOf(const TitleTime& time, double rate) {
  const int64_t nominal = std::llround(rate);
  const int64_t count = std::abs(std::llround(absl::ToDoubleSeconds(time.whole) * rate));
  const int64_t seconds = time.is_timecode ? absl::ToInt64Seconds(time.whole) : count / nominal;
  return absl::StrFormat("%s%02d:%02d:%02d%c%02d",
                         time.whole < absl::ZeroDuration() && count > 0 ? "-" : "", seconds / 3600,
                         seconds / 60 % 60, seconds % 60, time.drop_frame ? ';' : ':',
                         time.is_timecode ? time.frames : count % nominal);
}

// Returns the frame rate at which the fewest events last longer on the source side than
// on the record side, or the reverse.
double GuessRate(const List& list, const std::map<std::string, TitleFacts>& titles) {
  std::vector<double> rates;
  for (const Event& event : list.events) {
    if (!rates.empty() || event.shown.title().empty()) continue;
    if (const double own = titles.at(event.shown.title()).frames_per_second; own >= 1)
      rates.push_back(own);
  }
  if (std::ranges::any_of(list.events,
                          [](const Event& event) { return event.record_in.drop_frame; })) {
    std::erase_if(rates, [](double rate) { return std::llround(rate) % 30 != 0; });
    rates.insert(rates.end(), {30'000.0 / 1001, 60'000.0 / 1001});
  }
  rates.insert(rates.end(), {24, 25, 30, 48, 50, 60});
  return *std::ranges::min_element(rates, {}, [&](double rate) {
    size_t misfits = 0;
    for (const Event& event : list.events) {
      const absl::StatusOr<Frames> frames = FramesOf(event, rate);
      if (!frames.ok()) return SIZE_MAX;
      if (!event.changes_speed &&
          frames->source_out - frames->source_in != frames->record_out - frames->record_in)
        ++misfits;
    }
    return misfits;
  });
}

class Conformer {
 public:
  Conformer(List list, const std::map<std::string, TitleFacts>& titles, double rate)
      : list_(std::move(list)), titles_(titles), rate_(rate) {}

  absl::StatusOr<v1::EditList> Run() {
    for (Event& event : list_.events) {
      const absl::StatusOr<Frames> frames = FramesOf(event, rate_);
      RETURN_IF_ERROR(InContext("event " + event.shown.number(), frames.status()));
      if (frames->record_out < frames->record_in)
        return absl::InvalidArgumentError("event " + event.shown.number() +
                                          " ends before it begins");
      frames_.push_back(*frames);
      if (event.role == Event::Role::kPicture) LayOver(frames_.size() - 1);
    }
    NoteSound();
    NoteGaps();
    for (const auto& [begin, showing] : showings_) AddClip(begin, showing);
    if (showings_.empty()) result_.add_faults("none of its events can be used");
    if (!result_.missing().empty() || !result_.faults().empty()) result_.clear_clips();
    result_.set_name(list_.name);
    result_.set_frames_per_second(rate_);
    for (Event& event : list_.events) {
      event.shown.set_source_in(TimecodeOf(event.source_in, rate_));
      event.shown.set_source_out(TimecodeOf(event.source_out, rate_));
      event.shown.set_record_in(TimecodeOf(event.record_in, rate_));
      event.shown.set_record_out(TimecodeOf(event.record_out, rate_));
      *result_.add_events() = std::move(event.shown);
    }
    return std::move(result_);
  }

 private:
  // As on tape, a later event records over an earlier one.
  void LayOver(size_t number) {
    Event& event = list_.events[number];
    const Frames& frames = frames_[number];
    const int64_t length = frames.record_out - frames.record_in;
    if (length == 0) return;
    if (!event.changes_speed && event.source_in.is_timecode &&
        frames.source_out - frames.source_in != length)
      event.shown.add_notes(
          absl::StrCat("its source side has ", frames.source_out - frames.source_in,
                       " frames and its record side ", length, ", which is what is taken"));
    auto under = showings_.lower_bound(frames.record_in);
    if (under != showings_.begin() && std::prev(under)->second.end > frames.record_in) --under;
    while (under != showings_.end() && under->first < frames.record_out) {
      const auto [begin, covered] = *under;
      under = showings_.erase(under);
      if (begin < frames.record_in) showings_[begin] = {frames.record_in, covered.event};
      if (covered.end > frames.record_out) showings_[frames.record_out] = covered;
      list_.events[covered.event].shown.add_notes(
          absl::StrCat("event ", event.shown.number(), " records over ",
                       std::min(covered.end, frames.record_out) - std::max(begin, frames.record_in),
                       " of its frames"));
    }
    showings_[frames.record_in] = {frames.record_out, number};
  }

  void NoteSound() {
    const auto key_of = [&](size_t number) {
      const v1::EditList::Event& event = list_.events[number].shown;
      const Frames& frames = frames_[number];
      return absl::StrCat(event.reel(), "/", event.clip_name(), "/", frames.source_in, "/",
                          frames.record_in, "/", frames.record_out);
    };
    std::set<std::string> pictures;
    for (const auto& [begin, showing] : showings_) pictures.insert(key_of(showing.event));
    for (size_t number = 0; number < frames_.size(); ++number) {
      if (list_.events[number].role == Event::Role::kSound && !pictures.contains(key_of(number)))
        list_.events[number].shown.add_notes("sound apart from its picture is left out");
    }
    if (std::ranges::any_of(showings_, [&](const auto& showing) {
          return list_.events[showing.second.event].shown.track()[0] == 'V';
        }))
      result_.add_notes("each clip brings its own sound, whatever the list's tracks say");
  }

  void NoteGaps() {
    std::optional<int64_t> reached;
    for (const auto& [begin, showing] : showings_) {
      if (reached && begin > *reached)
        list_.events[showing.event].shown.add_notes(
            absl::StrCat("the gap of ", begin - *reached, " frames before it is closed"));
      reached = showing.end;
    }
  }

  void AddClip(int64_t begin, const Showing& showing) {
    Event& event = list_.events[showing.event];
    v1::EditList::Event& shown = event.shown;
    shown.set_used(true);
    if (shown.title().empty()) {
      const std::string& name = !shown.source_file().empty() ? shown.source_file()
                                : !shown.clip_name().empty() ? shown.clip_name()
                                                             : shown.reel();
      if (missing_.insert(name).second) result_.add_missing(name);
      return;
    }
    // Timecodes at 24 and at 23.976 are counted alike, and the title knows which it is.
    const TitleFacts& title = titles_.at(shown.title());
    const bool same_count =
        event.source_in.is_timecode && std::llround(title.frames_per_second) == std::llround(rate_);
    const double rate = same_count ? title.frames_per_second : rate_;
    const TitleTime start =
        event.medium_start.value_or(ParseTime(title.start_timecode).value_or(TitleTime()));
    // A source's timecode drops frames or not as its own medium does.
    TitleTime source_in = event.source_in;
    if (start.is_timecode) source_in.drop_frame = start.drop_frame;
    const absl::Duration start_at =
        start.At(event.medium_start || title.frames_per_second < 1 ? rate : title.frames_per_second)
            .value_or(absl::ZeroDuration());
    const double from =
        absl::ToDoubleSeconds(*source_in.At(rate) - start_at + title.first_picture) +
        static_cast<double>(begin - frames_[showing.event].record_in) / rate;
    const double to = from + static_cast<double>(showing.end - begin) / rate;
    // Frames' own times are rounded, so the cut is made a little before each.
    const double early = 0.25 / std::max(rate, title.frames_per_second);
    if (from < absl::ToDoubleSeconds(title.first_picture) - early ||
        to > absl::ToDoubleSeconds(title.duration) + 1 / rate) {
      result_.add_faults(
          absl::StrCat("event ", shown.number(), ": ", TimecodeOf(event.source_in, rate_), "-",
                       TimecodeOf(event.source_out, rate_), " is outside ", Quoted(shown.title()),
                       ", which begins at ", TimecodeOf(start, rate_), " and lasts ",
                       FormatTime(title.duration)));
      return;
    }
    v1::Clip& clip = *result_.add_clips();
    clip.set_title(shown.title());
    clip.set_from_seconds(std::max(from - early, 0.0));
    clip.set_to_seconds(to - early);
  }

  List list_;
  const std::map<std::string, TitleFacts>& titles_;
  const double rate_;
  std::vector<Frames> frames_;
  std::map<int64_t, Showing> showings_;
  std::set<std::string> missing_;
  v1::EditList result_;
};

}  // namespace

absl::StatusOr<v1::EditList> Conform(List list, const std::map<std::string, TitleFacts>& titles,
                                     double frames_per_second) {
  if (frames_per_second != 0 && !(frames_per_second >= 1 && frames_per_second <= 1000))
    return absl::InvalidArgumentError("a frame rate is from 1 to 1000");
  const bool guessed = list.frames_per_second == 0 && frames_per_second == 0;
  const double rate = guessed                      ? GuessRate(list, titles)
                      : list.frames_per_second > 0 ? list.frames_per_second
                                                   : frames_per_second;
  const std::vector<std::string> notes = list.notes;
  ASSIGN_OR_RETURN(v1::EditList result, Conformer(std::move(list), titles, rate).Run());
  for (const std::string& note : notes) result.add_notes(note);
  if (guessed)
    result.add_notes(
        absl::StrFormat("the list does not give its frame rate, which is taken to be %.5g", rate));
  if (frames_per_second != 0 && std::abs(frames_per_second - rate) > 0.01)
    result.add_notes(
        absl::StrFormat("the list gives its own frame rate, %.5g, and that is used", rate));
  return result;
}

}  // namespace ropewalk::lists
