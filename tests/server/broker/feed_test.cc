#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "server/broker/ingest/gap_list.h"
#include "server/broker/ingest/packet_aligner.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

// Returns one transport stream packet for each letter, filled with that letter.
std::string PacketsOf(const std::string& letters) {
  std::string packets;
  for (const char letter : letters) packets += '\x47' + std::string(187, letter);
  return packets;
}

TEST(PacketAlignerTest, AFeedCutAnywhereComesOutAsWholePackets) {
  const std::string feed = PacketsOf("abcde");
  for (const size_t portion : {1, 187, 189, 1000}) {
    PacketAligner aligner;
    std::string packets;
    for (size_t at = 0; at < feed.size(); at += portion) {
      packets += aligner.Align(absl::Cord(feed.substr(at, portion)));
      ASSERT_EQ(packets.size() % 188, 0);
    }
    EXPECT_EQ(packets, feed);
  }
}

TEST(PacketAlignerTest, NoiseIsLeftOutEvenIfItHoldsASyncByte) {
  PacketAligner aligner;
  EXPECT_EQ(aligner.Align(absl::Cord("x\x47yz" + PacketsOf("abc") + "noise" + PacketsOf("def"))),
            PacketsOf("abcdef"));
}

TEST(PacketAlignerTest, ARestartDropsTheHalfPacketBeforeIt) {
  PacketAligner aligner;
  aligner.Align(absl::Cord(PacketsOf("abcd").substr(0, 600)));
  EXPECT_EQ(aligner.held_bytes(), 36);
  aligner.Restart();
  EXPECT_EQ(aligner.Align(absl::Cord(PacketsOf("xyz"))), PacketsOf("xyz"));
}

TEST(GapListTest, AClockBreakAtAnOutageIsThatOutage) {
  GapList list;
  list.Add(v1::Gap::OUTAGE, 10, 3);
  internal::v1::IndexUpdate update;
  for (const double at_seconds : {10.4, 20.0, 20.5}) {
    auto& found = *update.add_breaks();
    found.set_at_seconds(at_seconds);
    found.set_closed(true);
  }
  list.AddClockBreaks(update);
  ASSERT_EQ(list.gaps().size(), 3);
  EXPECT_EQ(list.gaps()[0].seconds(), 3);
  EXPECT_EQ(list.gaps()[1].cause(), v1::Gap::CLOCK_JUMP);
  EXPECT_EQ(list.gaps()[1].at_seconds(), 20);
}

TEST(GapListTest, IsBounded) {
  GapList list;
  for (int second = 0; second < 1500; ++second) list.Add(v1::Gap::OVERFLOW, second, 1);
  EXPECT_EQ(list.gaps().size(), 1000);
}

}  // namespace
}  // namespace ropewalk
