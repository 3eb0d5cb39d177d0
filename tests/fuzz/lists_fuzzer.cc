// CMX 3600 and OpenTimelineIO, from the bytes to the clips.

#include "common/check.h"
#include "server/media/lists/conform.h"
#include "tests/fuzz/target.h"

namespace ropewalk {

void Fuzz(const std::string& input) {
  absl::StatusOr<lists::List> list = lists::ReadList(input);
  if (!list.ok()) return;
  ROPEWALK_CHECK(lists::MatchTitles({}, {"a", "b"}, *list).ok());
  const absl::StatusOr<v1::EditList> made =
      lists::Conform(*std::move(list),
                     {{"a", {25, "", {}, absl::Hours(1)}},
                      {"b", {30000.0 / 1001, "01:00:00;00", {}, absl::Hours(1)}}},
                     0);
  if (!made.ok()) return;
  for (const v1::Clip& clip : made->clips())
    ROPEWALK_CHECK(clip.from_seconds() <= clip.to_seconds());
}

}  // namespace ropewalk
