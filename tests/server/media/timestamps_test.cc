#include "server/media/index/timestamps.h"

#include <gtest/gtest.h>

namespace ropewalk::media {
namespace {

TEST(Timestamps, SecondFieldIsShownJustAfterItsFirst) {
  StoredTrack track;
  track.set_kind(StoredTrack::VIDEO);
  track.mutable_codec()->set_name("h264");
  track.mutable_codec()->set_reorder_depth(2);
  std::vector<Packet> packets = {{.dts = 0, .pts = 80, .duration = 20},
                                 {.dts = kNoTime, .pts = kNoTime, .duration = 20},
                                 {.dts = 40, .pts = 40, .duration = 20},
                                 {.dts = kNoTime, .pts = kNoTime, .duration = 20}};
  RepairTimestamps(packets, track, 40);
  EXPECT_EQ(packets[1].pts, 100);
  EXPECT_EQ(packets[3].pts, 60);
}

}  // namespace
}  // namespace ropewalk::media
