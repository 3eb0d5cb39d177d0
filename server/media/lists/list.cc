#include "server/media/lists/list.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "common/check.h"
#include "common/text.h"

namespace ropewalk::lists {

absl::StatusOr<List> ReadList(absl::string_view bytes) {
  if (bytes.size() > kLargestListBytes)
    return absl::InvalidArgumentError("an edit list has at most " + FormatSize(kLargestListBytes));
  const std::string text = DecodeText(bytes);
  ASSIGN_OR_RETURN(List list, absl::StartsWith(absl::StripLeadingAsciiWhitespace(text), "{")
                                  ? ReadOtio(text)
                                  : ReadCmx(text));
  if (list.events.empty())
    return absl::InvalidArgumentError(
        "it has no events: it is not a CMX 3600 or OpenTimelineIO edit list, or is an empty one");
  if (list.events.size() > kMostEvents)
    return absl::InvalidArgumentError("an edit list has at most 100,000 events");
  // In a list with no picture, as for radio, the first sound track makes the clips.
  if (std::ranges::count(list.events, Event::Role::kPicture, &Event::role) == 0) {
    const auto first = std::ranges::find(list.events, Event::Role::kSound, &Event::role);
    for (auto event = first; event != list.events.end(); ++event) {
      if (event->role == Event::Role::kSound && event->shown.track() == first->shown.track())
        event->role = Event::Role::kPicture;
    }
  }
  return list;
}

bool IsGeneratorReel(absl::string_view reel) {
  const std::string upper = absl::AsciiStrToUpper(reel);
  return upper == "BL" || upper == "BLK" || upper == "BLACK" || upper == "GEN" || upper == "BARS";
}

bool IsBlackClipName(absl::string_view name) {
  return absl::EqualsIgnoreCase(name, "slug") || absl::EqualsIgnoreCase(name, "black video");
}

std::string CleanText(absl::string_view text) {
  std::string clean = absl::StrReplaceAll(text, {{"\u00a0", " "}});
  std::ranges::replace_if(clean, absl::ascii_iscntrl, ' ');
  absl::StripAsciiWhitespace(&clean);
  return clean;
}

}  // namespace ropewalk::lists
