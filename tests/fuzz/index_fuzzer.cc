// A stored index. The input is also tried as changes to a sound track, which gets it past the first
// checks.

#include "common/check.h"
#include "server/media/index/media_index.h"
#include "tests/fuzz/target.h"

namespace ropewalk {
namespace {

constexpr uint64_t kTitleBytes = 1 << 20;

bool Try(const std::string& stored) {
  const auto index = MediaIndex::Parse(stored, kTitleBytes);
  if (!index.ok()) return false;
  ROPEWALK_CHECK(!(*index)->lead().packets.empty());
  for (const media::Track& track : (*index)->tracks()) {
    for (const media::Packet& packet : track.packets) ROPEWALK_CHECK(packet.end() <= kTitleBytes);
  }
  return true;
}

}  // namespace

void Fuzz(const std::string& input) {
  Try(input);
  media::StoredIndex index;
  index.set_version(media::kIndexVersion);
  index.set_container("mpegts");
  index.set_title_bytes(kTitleBytes);
  media::StoredTrack& track = *index.add_tracks();
  track.set_kind(media::StoredTrack::VIDEO);
  track.mutable_time_base()->set_numerator(1);
  track.mutable_time_base()->set_denominator(25);
  track.mutable_codec()->set_name("h264");
  track.mutable_codec()->set_width(16);
  track.mutable_codec()->set_height(16);
  track.mutable_codec()->mutable_sample_aspect_ratio()->set_denominator(1);
  track.mutable_codec()->mutable_frame_rate()->set_denominator(1);
  std::vector<media::Packet> packets(1);
  packets[0].size = packets[0].extent = packets[0].duration = 1;
  packets[0].key = true;
  track.set_packet_count(1);
  track.set_packets(media::EncodePackets(packets));
  if (!track.MergeFromString(input)) return;
  const bool sound = Try(index.SerializeAsString());
  ROPEWALK_CHECK(sound || !input.empty());
}

}  // namespace ropewalk
