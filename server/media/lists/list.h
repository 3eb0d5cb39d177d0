#pragma once

// An edit list as it was read, before anything is known of its titles. Pure.

#include <optional>
#include "common/values.h"
#include "ropewalk/v1/editing.pb.h"

namespace ropewalk::lists {

inline constexpr size_t kLargestListBytes = 16 * kMiB;
inline constexpr size_t kMostEvents = 100'000;

struct Event {
  enum class Role {
    kPicture,
    kSound,
    kUnused,  // Its notes say why.
  };

  v1::EditList::Event shown;  // Without its times.
  Role role = Role::kPicture;
  // Timecodes in a CMX list, and otherwise plain times.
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
  double frames_per_second = 0;  // Zero if it does not say.
  std::vector<Event> events;
  std::vector<std::string> notes;  // That are of no one event.
};

// Either kind, in any common encoding. An error names the line or the item.
absl::StatusOr<List> ReadList(absl::string_view bytes);

// These take UTF-8 with newlines.
absl::StatusOr<List> ReadCmx(absl::string_view text);
absl::StatusOr<List> ReadOtio(absl::string_view text);

// Trimmed, and with spaces for control characters and no-break spaces.
std::string Tidy(absl::string_view text);

}  // namespace ropewalk::lists
