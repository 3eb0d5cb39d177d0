// Reads an edit list, in CMX 3600 or OpenTimelineIO, before anything is known of its titles.
#pragma once

#include <optional>

#include "common/values.h"
#include "ropewalk/v1/editing.pb.h"

namespace ropewalk::lists {

inline constexpr size_t kLargestListBytes = 16 * kMiB;
inline constexpr size_t kMostEvents = 100'000;

// One entry of a list, which puts a stretch of a source at a place in the programme.
struct Event {
  enum class Role {
    kPicture,  // It becomes a clip.
    kSound,    // It is only compared with the picture, since each clip brings its own sound.
    kUnused,   // It is left out.
  };

  v1::EditList::Event shown;  // What the user is shown of it. Conform fills in the times.
  Role role = Role::kPicture;
  // The stretch in the source, and in the programme (the "record" side). These are timecodes in a
  // CMX list, and plain times in OpenTimelineIO.
  TitleTime source_in;
  TitleTime source_out;
  TitleTime record_in;
  TitleTime record_out;
  // The source time of its medium's first frame, if the list or a mapping gives it.
  std::optional<TitleTime> medium_start;
  bool changes_speed = false;
};

struct List {
  std::string name;
  double frames_per_second = 0;  // Zero if the list does not say.
  std::vector<Event> events;
  std::vector<std::string> notes;  // Remarks on the list as a whole.
};

// Reads either kind of list, in any common encoding. Fails with INVALID_ARGUMENT, naming the line
// or the item, if the list is malformed, empty or too large.
absl::StatusOr<List> ReadList(absl::string_view bytes);

// These read one kind each, for ReadList. `text` is UTF-8 with "\n" line ends.
absl::StatusOr<List> ReadCmx(absl::string_view text);
absl::StatusOr<List> ReadOtio(absl::string_view text);

// Whether a CMX reel name is one of those reserved for black, silence, bars or another generator.
// Such an event is left out whatever titles there are.
bool IsGeneratorReel(absl::string_view reel);
// Whether Final Cut or Premiere gives this clip name to black. A title may have the name too, so
// such an event is left out only if none matches.
bool IsBlackClipName(absl::string_view name);

// Returns `text` trimmed, with spaces in place of control characters and no-break spaces.
std::string CleanText(absl::string_view text);

}  // namespace ropewalk::lists
