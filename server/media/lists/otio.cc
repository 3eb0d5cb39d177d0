// OpenTimelineIO's JSON. The lowest picture track that has a clip is the edit.

#include <nlohmann/json.hpp>

#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/check.h"
#include "server/media/lists/list.h"

namespace ropewalk::lists {
namespace {

using Json = nlohmann::json;

constexpr int kDeepestNesting = 32;
constexpr double kLongestSeconds = 1e8;

// Refuses deep nesting before parsing, which for a text that is all brackets would take forty times
// its size in memory.
void CheckBrackets(absl::string_view text) {
  bool quoted = false;
  for (size_t at = 0, depth = 0; at < text.size(); ++at) {
    if (text[at] == '\\') {
      ++at;
    } else if (text[at] == '"') {
      quoted = !quoted;
    } else if (!quoted && (text[at] == '[' || text[at] == '{')) {
      if (++depth > size_t{8} * kDeepestNesting) throw std::out_of_range("it is nested too deeply");
    } else if (!quoted && (text[at] == ']' || text[at] == '}') && depth > 0) {
      --depth;
    }
  }
}

// Returns the value under `key`, or JSON's null if there is none.
const Json& JsonField(const Json& object, const char* key) {
  static const Json null;
  return object.is_object() && object.contains(key) ? object.at(key) : null;
}

std::string TextOf(const Json& object, const char* key) {
  return JsonField(object, key).is_string()
             ? CleanText(object.at(key).get_ref<const std::string&>())
             : "";
}

bool Is(const Json& item, const char* schema) {
  return absl::StartsWith(TextOf(item, "OTIO_SCHEMA"), absl::StrCat(schema, "."));
}

double SecondsOf(const Json& time) {
  if (time.is_null()) return 0;
  const double seconds = time.at("value").get<double>() / time.at("rate").get<double>();
  if (!(std::abs(seconds) < kLongestSeconds)) throw std::out_of_range("a time is out of range");
  return seconds;
}

const Json& MediumOf(const Json& clip) {
  const Json& chosen = JsonField(JsonField(clip, "media_references"),
                                 TextOf(clip, "active_media_reference_key").c_str());
  return chosen.is_null() ? JsonField(clip, "media_reference") : chosen;
}

// Returns the medium's URL with its percent escapes decoded, unless that gives no valid name.
std::string FileOf(const Json& medium) {
  const std::string url = TextOf(medium, "target_url");
  std::string path;
  for (size_t at = 0; at < url.size(); ++at) {
    const bool escaped = url[at] == '%' && at + 2 < url.size() &&
                         absl::ascii_isxdigit(url[at + 1]) && absl::ascii_isxdigit(url[at + 2]);
    path += escaped ? absl::HexStringToBytes(url.substr(at + 1, 2)) : url.substr(at, 1);
    if (escaped) at += 2;
  }
  return CheckTitleName(path).ok() ? path : url;
}

// Where an item stands in the whole: its own time zero, and the stretch that shows.
struct Placement {
  std::string number;
  std::string track;
  Event::Role role = Event::Role::kPicture;
  double zero = 0;
  double begin = 0;
  double end = kLongestSeconds;
  int depth = 0;
  std::vector<std::string> notes;
};

class OtioReader {
 public:
  void ReadRoot(const Json& root) {
    if (Is(root, "SerializableCollection")) {
      if (JsonField(root, "children").size() != 1)
        throw std::invalid_argument("it is a collection, and not one timeline");
      return ReadTimeline(root.at("children").at(0));
    }
    ReadTimeline(root);
  }

  List list;

 private:
  void ReadTimeline(const Json& timeline) {
    list.name = TextOf(timeline, "name");
    const Json& start = JsonField(timeline, "global_start_time");
    if (!start.is_null()) list.frames_per_second = start.at("rate").get<double>();
    const Json& top = Is(timeline, "Timeline") ? timeline.at("tracks") : timeline;
    ReadItem(top,
             {.number = Is(top, "Stack") ? "" : "V1", .track = "V1", .begin = SecondsOf(start)},
             SecondsOf(start));
  }

  static const Json& RangeOf(const Json& item) {
    const Json& own = JsonField(item, "source_range");
    return own.is_null() ? JsonField(MediumOf(item), "available_range") : own;
  }

  static double DurationOf(const Json& item, int depth) {
    if (depth > kDeepestNesting) throw std::out_of_range("it is nested too deeply");
    if (!RangeOf(item).is_null()) return std::max(SecondsOf(RangeOf(item).at("duration")), 0.0);
    if (Is(item, "Clip"))
      throw std::invalid_argument("the clip " + Quoted(TextOf(item, "name")) + " has no range");
    double duration = 0;
    for (const Json& child : JsonField(item, "children")) {
      const double one = DurationOf(child, depth + 1);
      duration = Is(item, "Stack") ? std::max(duration, one) : duration + one;
    }
    return duration;
  }

  static bool HasClip(const Json& item, int depth) {
    if (depth > kDeepestNesting || JsonField(item, "enabled") == false) return false;
    return Is(item, "Clip") ||
           std::ranges::any_of(JsonField(item, "children"),
                               [&](const Json& child) { return HasClip(child, depth + 1); });
  }

  static void LeaveOut(Placement& place, const char* why) {
    if (std::exchange(place.role, Event::Role::kUnused) != Event::Role::kUnused)
      place.notes.emplace_back(why);
  }

  // `at` is where the item begins on the timeline, in seconds.
  void ReadItem(const Json& item, Placement place, double at) {
    if (++place.depth > kDeepestNesting) throw std::out_of_range("it is nested too deeply");
    if (list.events.size() > kMostEvents) return;
    if (Is(item, "Transition")) return ReadTransition(item, place, at);
    place.zero = at - SecondsOf(JsonField(RangeOf(item), "start_time"));
    place.begin = std::max(place.begin, at);
    place.end = std::min(place.end, at + DurationOf(item, place.depth));
    if (JsonField(item, "enabled") == false) LeaveOut(place, "it is switched off, and is left out");
    for (const Json& effect : JsonField(item, "effects")) {
      const bool speed = Is(effect, "LinearTimeWarp") || Is(effect, "FreezeFrame");
      if (JsonField(effect, "enabled") == false ||
          (Is(effect, "LinearTimeWarp") && JsonField(effect, "time_scalar") == 1))
        continue;
      place.notes.push_back(
          speed ? absl::StrCat("a speed change to ", effect.value("time_scalar", 0.0),
                               " times is played at normal speed")
                : absl::StrCat("an effect is not applied: ", TextOf(effect, "effect_name")));
    }
    if (Is(item, "Stack")) {
      ReadStack(item, place);
    } else if (Is(item, "Track") || Is(item, "Sequence")) {
      ReadTrack(item, place);
    } else if (place.begin < place.end && !Is(item, "Gap") && !Is(item, "Filler")) {
      ReadClip(item, place);
    } else if (place.begin < place.end && place.role == Event::Role::kPicture) {
      LeaveOut(place, "a gap is left out");
      Add(item, place);
    }
  }

  void ReadStack(const Json& stack, const Placement& place) {
    int pictures = 0;
    int sounds = 0;
    bool has_base = false;
    for (const Json& track : JsonField(stack, "children")) {
      Placement inner = place;
      const bool sound = TextOf(track, "kind") == "Audio";
      const std::string name = sound ? absl::StrCat("A", ++sounds) : absl::StrCat("V", ++pictures);
      inner.number = place.number.empty() ? name : absl::StrCat(place.number, ".", name);
      if (place.number.empty()) inner.track = name;
      if (!HasClip(track, place.depth) && JsonField(track, "enabled") != false) continue;
      if (sound && inner.role == Event::Role::kPicture) inner.role = Event::Role::kSound;
      if (!sound && has_base) LeaveOut(inner, "an upper track is left out");
      has_base |= !sound && HasClip(track, place.depth);
      ReadItem(track, inner, place.zero);
    }
  }

  void ReadTrack(const Json& track, const Placement& place) {
    double at = place.zero;
    for (int number = 0; const Json& item : JsonField(track, "children")) {
      Placement inner = place;
      inner.number = absl::StrCat(place.number, ".", ++number);
      ReadItem(item, inner, at);
      at += DurationOf(item, place.depth);
    }
  }

  void ReadTransition(const Json& transition, Placement place, double at) {
    if (at < place.begin || at > place.end) return;
    LeaveOut(place, "a dissolve or other transition becomes a cut");
    place.zero = place.begin = at - SecondsOf(JsonField(transition, "in_offset"));
    place.end = at + SecondsOf(JsonField(transition, "out_offset"));
    Add(transition, place);
  }

  void ReadClip(const Json& clip, Placement place) {
    const Json& medium = MediumOf(clip);
    if (!Is(clip, "Clip")) LeaveOut(place, "an item of an unknown kind is left out");
    if (Is(medium, "GeneratorReference")) LeaveOut(place, "a generator is left out");
    Event& event = Add(clip, place);
    event.shown.set_source_file(FileOf(medium));
    event.shown.set_reel(TextOf(JsonField(JsonField(clip, "metadata"), "cmx_3600"), "reel"));
    if (const Json& range = JsonField(medium, "available_range"); !range.is_null())
      event.medium_start = {absl::Seconds(SecondsOf(range.at("start_time")))};
    if (list.frames_per_second == 0 && !RangeOf(clip).is_null())
      list.frames_per_second = RangeOf(clip).at("duration").at("rate").get<double>();
  }

  Event& Add(const Json& item, const Placement& place) {
    Event& event = list.events.emplace_back();
    event.role = place.role;
    event.shown.set_number(place.number);
    event.shown.set_track(place.track);
    event.shown.set_clip_name(TextOf(item, "name"));
    event.shown.mutable_notes()->Add(place.notes.begin(), place.notes.end());
    event.record_in = {absl::Seconds(place.begin)};
    event.record_out = {absl::Seconds(place.end)};
    event.source_in = {absl::Seconds(place.begin - place.zero)};
    event.source_out = {absl::Seconds(place.end - place.zero)};
    return event;
  }
};

}  // namespace

absl::StatusOr<List> ReadOtio(absl::string_view text) {
  try {
    CheckBrackets(text);
    const Json root = Json::parse(text.begin(), text.end());
    if (TextOf(root, "OTIO_SCHEMA").empty())
      return absl::InvalidArgumentError("it is JSON, but not OpenTimelineIO");
    OtioReader reader;
    reader.ReadRoot(root);
    if (!(reader.list.frames_per_second >= 1 && reader.list.frames_per_second <= 1000))
      reader.list.frames_per_second = 25;
    return std::move(reader.list);
  } catch (const std::exception& error) {
    const absl::string_view what = error.what();
    const absl::string_view cause =
        absl::StartsWith(what, "[") ? what.substr(what.find("] ") + 2) : what;
    return absl::InvalidArgumentError("it is not sound OpenTimelineIO: " +
                                      Quoted(cause.substr(0, 300)));
  }
}

}  // namespace ropewalk::lists
