#include "server/broker/playback/bookmark.h"

#include <cstdint>

#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/bookmark.pb.h"
#include "server/media/index/packet_table.h"

namespace ropewalk {
namespace {

constexpr uint32_t kBookmarkVersion = 1;
constexpr int64_t kMostShiftMicroseconds = media::kMaxSeconds * 1'000'000;

}  // namespace

std::string EncodeBookmark(const Bookmark& bookmark) {
  wire::Bookmark message;
  message.set_version(kBookmarkVersion);
  message.set_object_id(Raw(bookmark.object));
  message.set_job_id(Raw(bookmark.job));
  message.set_format(bookmark.format);
  message.set_start_microseconds(absl::ToInt64Microseconds(bookmark.rest.start));
  message.set_shift_microseconds(bookmark.rest.shift_microseconds);
  for (const auto& [track, packets] : bookmark.rest.tracks)
    (*message.mutable_next_packets())[track] = packets.begin;
  message.set_next_offset(bookmark.rest.offset);
  return message.SerializeAsString();
}

std::optional<Bookmark> DecodeBookmark(const std::string& bytes) {
  wire::Bookmark message;
  if (!message.ParseFromString(bytes) || message.version() != kBookmarkVersion ||
      message.shift_microseconds() < -kMostShiftMicroseconds ||
      message.shift_microseconds() > kMostShiftMicroseconds)
    return std::nullopt;
  Bookmark bookmark{ObjectId{message.object_id()},
                    JobId{message.job_id()},
                    message.format(),
                    {.start = absl::Microseconds(message.start_microseconds()),
                     .shift_microseconds = message.shift_microseconds(),
                     .offset = message.next_offset()}};
  for (const auto& [track, packet] : message.next_packets())
    bookmark.rest.tracks[track].begin = packet;
  return bookmark;
}

}  // namespace ropewalk
