#include "server/media/index/built_index.h"

#include "absl/strings/str_cat.h"
#include "common/values.h"

namespace ropewalk {

absl::StatusOr<BuiltIndex> CheckIndex(std::string stored, uint64_t title_bytes) {
  BuiltIndex built{std::move(stored)};
  const auto index = MediaIndex::Parse(built.stored, title_bytes);
  if (!index.ok()) return absl::InvalidArgumentError(index.status().message());
  built.index = *index;
  if (built.index->ends_in_damage())
    built.warnings.push_back("it is cut short or damaged, and plays only up to " +
                             FormatTime(built.index->duration()));
  for (const media::Track& track : (*index)->tracks()) {
    if (!track.is_video() && !track.is_audio()) continue;
    if (track.stored.changes_format())
      built.warnings.push_back(track.label +
                               " changes its sample rate or channels, which only MPEG-TS carries");
    if (track.packets.empty()) {
      built.warnings.push_back(absl::StrCat(track.label, " will not play: ", track.stored.fault()));
    } else if (track.stored.lost_packets() > 0) {
      built.warnings.push_back(absl::StrCat(
          track.label, " has damaged packets that will not play: ", track.stored.lost_packets()));
    }
  }
  return built;
}

}  // namespace ropewalk
