#include "server/media/hls/continuity.h"

#include "server/media/hls/segmenter.h"
#include "tests/server/media/sample_checks.h"

namespace ropewalk::hls {
namespace {

// Returns a TS packet that is stuffed to fit `payload`, which has at most 182 bytes.
std::string TsPacket(int pid, bool begins_unit, const std::string& payload) {
  std::string packet = {0x47,
                        static_cast<char>(pid >> 8 | (begins_unit ? 0x40 : 0)),
                        static_cast<char>(pid),
                        0x30,
                        static_cast<char>(183 - payload.size()),
                        0};
  packet.resize(188 - payload.size(), '\xff');
  return packet + payload;
}

// Returns a PES packet of sound with a header of 14 bytes.
std::string SoundPes(const std::string& data) {
  return std::string("\0\0\1\xc0\0", 5) + static_cast<char>(8 + data.size()) +
         std::string("\x80\x80\5\x21\0\1\0\1", 8) + data;
}

struct OnPid {
  std::vector<int> counters;
  std::string payload;
  int units = 0;
};

// Reads a transport stream as ISO/IEC 13818-1 describes it, leaving out packets with no payload.
std::map<int, OnPid> Demultiplexed(const std::string& stream) {
  EXPECT_EQ(stream.size() % 188, 0);
  std::map<int, OnPid> pids;
  for (size_t at = 0; at < stream.size(); at += 188) {
    const auto byte = [&](size_t i) { return static_cast<uint8_t>(stream[at + i]); };
    EXPECT_EQ(byte(0), 0x47);
    if ((byte(3) & 0x10) == 0) continue;
    OnPid& pid = pids[(byte(1) & 0x1f) << 8 | byte(2)];
    const size_t begin = (byte(3) & 0x20) != 0 ? 5 + byte(4) : 4;
    EXPECT_LT(begin, 188);
    pid.counters.push_back(byte(3) & 0xf);
    pid.payload += stream.substr(at + begin, 188 - begin);
    pid.units += byte(1) >> 6 & 1;
  }
  return pids;
}

void ExpectSplitIntoSixteen(const std::string& pes) {
  const OnPid sound = Demultiplexed(RoundOffCounters(TsPacket(0x101, true, pes))).at(0x101);
  EXPECT_EQ(sound.counters, Numbers(0, 16));
  EXPECT_EQ(sound.payload, pes);
  EXPECT_EQ(sound.units, 1);
}

TEST(Continuity, APacketIsSplitToMakeSixteenWithTheSamePayload) {
  ExpectSplitIntoSixteen(SoundPes("abcdefghijklmnopqrstuvwxyz"));
}

TEST(Continuity, OneFrameOfSilenceIsRoundedOffToo) {
  ExpectSplitIntoSixteen(SoundPes("eleven byte"));
}

TEST(Continuity, SixteenPacketsAreOnlyNumbered) {
  std::string segment;
  for (int i = 0; i < 16; ++i) segment += TsPacket(0x100, true, SoundPes(std::string(99, 'x')));
  const std::string rounded = RoundOffCounters(segment);
  for (int i = 0; i < 16; ++i) segment[i * 188 + 3] = static_cast<char>(0x30 + i);
  EXPECT_EQ(rounded, segment);
}

TEST(Continuity, ATableIsRepeatedWholeAndTheServiceTableIsDropped) {
  const std::string table(100, 't');
  const auto pids =
      Demultiplexed(RoundOffCounters(TsPacket(0x11, true, table) + TsPacket(0, true, table)));
  EXPECT_EQ(pids.size(), 1);
  EXPECT_EQ(pids.at(0).counters, Numbers(0, 16));
  EXPECT_EQ(pids.at(0).payload, std::string(1600, 't'));
  EXPECT_EQ(pids.at(0).units, 16);
}

TEST(Continuity, APacketWithOnlyAClockIsKeptAndNotCounted) {
  std::string clock = TsPacket(0x100, false, "");
  clock[3] = 0x20;
  const std::string rounded =
      RoundOffCounters(clock + TsPacket(0x100, true, SoundPes(std::string(99, 'x'))));
  EXPECT_EQ(rounded.substr(0, 188), clock);
  EXPECT_EQ(Demultiplexed(rounded).at(0x100).counters, Numbers(0, 16));
}

TEST(Continuity, CountersRunOnFromOneMuxedSegmentToTheNext) {
  const SampleTitle title = MakeSampleTitle({.length = absl::Seconds(9), .picture_bytes = 500});
  Segmenter segmenter = Must(Segmenter::Create(title.index, {.format = v1::FORMAT_TS}));
  segmenter.Update(/*growing=*/false);
  std::string muxed;
  std::string rounded;
  for (size_t i = 0; i < segmenter.segments(); ++i) {
    const std::string one =
        Package(title, {.format = v1::FORMAT_TS, .excerpt = segmenter.Segment(i)}).bytes;
    muxed += one;
    rounded += RoundOffCounters(one);
  }
  const auto pids = Demultiplexed(rounded);
  EXPECT_EQ(pids.size(), 4);  // The PAT, the PMT, the picture and the sound.
  for (const auto& [number, pid] : pids) {
    for (size_t i = 0; i < pid.counters.size(); ++i) ASSERT_EQ(pid.counters[i], i % 16) << number;
  }
  for (const int track : {0x100, 0x101})
    EXPECT_EQ(pids.at(track).payload, Demultiplexed(muxed).at(track).payload);
}

}  // namespace
}  // namespace ropewalk::hls
