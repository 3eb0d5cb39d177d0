#include "server/media/index/packet_table.h"

#include "tests/common/seeds.h"
#include "tests/server/media/sample_checks.h"

namespace ropewalk::media {
namespace {

using enum absl::StatusCode;

StoredTrack TrackHolding(const std::vector<Packet>& packets) {
  StoredTrack track;
  track.mutable_time_base()->set_numerator(1);
  track.mutable_time_base()->set_denominator(1000);
  track.set_packet_count(static_cast<uint32_t>(packets.size()));
  track.set_packets(EncodePackets(packets));
  return track;
}

std::vector<int64_t> AllFieldsOf(const Packet& p) {
  return {p.dts,      p.pts,           static_cast<int64_t>(p.offset),
          p.duration, p.extent,        p.size,
          p.skip,     p.literal_at,    p.literal_bytes,
          p.form,     p.key,           p.hidden,
          p.splice,   p.begins_refresh};
}

TEST(PacketTable, EveryFieldSurvivesStoring) {
  ForSeeds(50, [](Dice& dice) {
    std::vector<Packet> packets(40);
    for (int64_t time = -500; Packet & packet : packets) {
      packet.dts = time += dice.Between(0, 50);
      packet.pts = packet.dts + dice.Between(0, 2);
      packet.offset = dice.Below(uint64_t{1} << 40);
      packet.duration = dice.Below(3);
      packet.size = 1 + dice.Below(100'000);
      packet.skip = dice.Below(184);
      packet.extent = packet.size + packet.skip + dice.Below(3);
      packet.literal_at = dice.Below(5);
      packet.literal_bytes = dice.Below(5);
      packet.form = dice.Below(3);
      packet.key = dice.OneIn(2);
      packet.hidden = dice.OneIn(2);
      packet.splice = packet.key && dice.OneIn(2);
      packet.begins_refresh = !packet.key && dice.OneIn(2);
    }
    StoredTrack track = TrackHolding(packets);
    track.set_literals("12345678");
    for (int form = 0; form < 3; ++form) track.add_forms()->set_framing(StoredTrack::TS_188);
    const std::vector<Packet> decoded = Must(DecodePackets(track, uint64_t{1} << 41));
    ASSERT_EQ(decoded.size(), packets.size());
    for (size_t i = 0; i < packets.size(); ++i)
      EXPECT_EQ(AllFieldsOf(decoded[i]), AllFieldsOf(packets[i]));
  });
}

TEST(PacketTable, TheStoredFormIsFixed) {
  // A packet's flags have bit 0 for a key frame, bit 1 for a new size, bit 4 for a new step in time
  // and bit 12 for a change of the splice field. Each change follows, doubled if it is positive.
  EXPECT_EQ(
      EncodePackets(std::vector<Packet>{
          {.extent = 5, .size = 5, .key = true},
          {.dts = 3, .pts = 3, .offset = 5, .extent = 5, .size = 5},
          {.dts = 6, .pts = 6, .offset = 10, .extent = 5, .size = 5, .begins_refresh = true},
          {.dts = 9, .pts = 9, .offset = 15, .extent = 5, .size = 5, .key = true, .splice = true}}),
      "\x03\x0a"
      "\x10\x06"
      "\x80\x20\x02"
      "\x01");
}

TEST(PacketTable, APacketMustLieInsideTheTitle) {
  const StoredTrack track = TrackHolding({{.offset = 90, .extent = 10, .size = 10}});
  EXPECT_OK(DecodePackets(track, 100));
  EXPECT_THAT(DecodePackets(track, 99), Fails(kDataLoss, "outside"));
  EXPECT_THAT(
      DecodePackets(TrackHolding({{.offset = UINT64_MAX - 4, .extent = 10, .size = 10}}), 100),
      Fails(kDataLoss, "outside"));
}

TEST(PacketTable, APacketMustFitItsExtentLiteralsAndForms) {
  for (const Packet& packet : std::vector<Packet>{{},
                                                  {.extent = 4, .size = 5},
                                                  {.extent = 5, .size = 5, .skip = 1},
                                                  {.extent = 5, .size = 5, .literal_bytes = 1},
                                                  {.extent = 5, .size = 5, .form = 1}})
    EXPECT_THAT(DecodePackets(TrackHolding({packet}), 100), Fails(kDataLoss, "outside"));
}

TEST(PacketTable, ASkipTooLargeForItsFieldIsRefused) {
  StoredTrack track = TrackHolding({{}});
  track.set_framing(StoredTrack::TS_188);
  track.set_packets("\x42\x0a\x80\x80\x80\x80\x10");  // A size of 5, and a skip of 2^31.
  EXPECT_THAT(DecodePackets(track, 100), Fails(kDataLoss, "outside"));
}

TEST(PacketTable, TimesMustBeInOrderAndWithinThirtyDays) {
  const auto decode = [](int64_t dts, int64_t pts) {
    return DecodePackets(TrackHolding({{.dts = 5, .pts = 5, .extent = 1, .size = 1},
                                       {.dts = dts, .pts = pts, .extent = 1, .size = 1}}),
                         1);
  };
  EXPECT_OK(decode(5, 2'592'000'000));
  EXPECT_THAT(decode(5, 2'592'000'001), Fails(kDataLoss, "out of order or out of range"));
  EXPECT_THAT(decode(4, 9), Fails(kDataLoss, "out of order"));
  EXPECT_THAT(decode(9, 8), Fails(kDataLoss, "out of order"));
}

TEST(PacketTable, ATableThatIsCutShortOrRunsOnIsRefused) {
  StoredTrack track = TrackHolding({{.extent = 1, .size = 1}, {.extent = 300, .size = 300}});
  const std::string whole = track.packets();
  for (size_t size = 0; size < whole.size(); ++size) {
    track.set_packets(whole.substr(0, size));
    EXPECT_THAT(DecodePackets(track, 300), Fails(kDataLoss, "malformed"));
  }
  track.set_packets(whole + '\0');
  EXPECT_THAT(DecodePackets(track, 300), Fails(kDataLoss, "malformed"));
}

}  // namespace
}  // namespace ropewalk::media
