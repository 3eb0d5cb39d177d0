#include <filesystem>
#include <regex>
#include <set>

#include "absl/strings/str_cat.h"
#include "common/rpc/frame.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/agent.pb.h"
#include "tests/common/file_contents.h"
#include "tests/common/seeds.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

wire::StrandRequest SampleStrand() {
  wire::StrandRequest request;
  request.set_disk_id(1);
  request.set_block(UINT64_MAX);
  request.set_deadline_seconds(0.5);
  return request;
}

TEST(Frame, IsWhatProtobufWouldHaveWritten) {
  for (const size_t length : {0, 1, 127, 128, 100'000}) {
    wire::StrandRequest whole = SampleStrand();
    whole.set_data(Dice(0).Bytes(length));
    EXPECT_TRUE(rpc::Encode(SampleStrand(), absl::Cord(whole.data())) == whole.SerializeAsString());
  }
}

TEST(Frame, PayloadIsNeverCopied) {
  const std::string bytes(100'000, 'x');
  const absl::Cord frame = rpc::Encode(SampleStrand(), absl::MakeCordFromExternal(bytes, [] {}));
  wire::StrandRequest request;
  absl::Cord payload;
  ASSERT_OK(rpc::Decode(frame, request, &payload));
  EXPECT_EQ(request.SerializeAsString(), SampleStrand().SerializeAsString());
  EXPECT_EQ(payload.size(), bytes.size());
  EXPECT_TRUE(payload.chunk_begin()->data() == bytes.data());
}

TEST(Frame, PayloadMayComeBeforeOtherFields) {
  absl::Cord frame = rpc::Encode(wire::StrandRequest(), absl::Cord("data"));
  frame.Append(SampleStrand().SerializeAsString());
  wire::StrandRequest request;
  absl::Cord payload;
  ASSERT_OK(rpc::Decode(frame, request, &payload));
  EXPECT_EQ(payload, "data");
  EXPECT_EQ(request.block(), UINT64_MAX);
}

TEST(Frame, DamagedFrameIsRefusedOrReadAsProtobufReadsIt) {
  int accepted = 0;
  ForSeeds(2000, [&](Dice& dice) {
    std::string bytes(rpc::Encode(SampleStrand(), absl::Cord(dice.Bytes(dice.Below(20)))));
    bytes[dice.Below(bytes.size())] = dice.Bytes(1)[0];
    if (dice.OneIn(2)) bytes.resize(dice.Below(bytes.size()));
    wire::StrandRequest split;
    absl::Cord payload;
    const absl::Status status = rpc::Decode(absl::Cord(bytes), split, &payload);
    if (absl::IsInvalidArgument(status)) return;
    ++accepted;
    wire::StrandRequest whole;
    ASSERT_TRUE(whole.ParseFromString(bytes));
    split.set_data(std::string(payload));
    EXPECT_EQ(split.SerializeAsString(), whole.SerializeAsString());
  });
  // Many changes leave a valid message, so a decoder that refused everything would be wrong too.
  EXPECT_GT(accepted, 200);
}

template <typename Visit>
void ForEachMatch(const std::string& text, const char* pattern, Visit visit) {
  const std::regex regex(pattern);
  std::for_each(std::sregex_iterator(text.begin(), text.end(), regex), std::sregex_iterator(),
                visit);
}

// Both sides are read as text, so that neither can gain a method that this test does not know of.
TEST(MethodLists, MatchTheServicesInProto) {
  const std::filesystem::path source = ROPEWALK_SOURCE_DIR;
  std::multiset<std::string> listed;
  for (const char* header : {"common/rpc/public_methods.h", "common/rpc/internal_methods.h"}) {
    ForEachMatch(
        FileContents(source / header),
        R"re(Method<\w+::(\w+),\s*\w+::(\w+)>\s*k(\w+)\{\s*"(/[\w.]+/)(\w+)")re",
        [&](const std::smatch& found) {
          EXPECT_EQ(found.str(3), found.str(5));
          listed.insert(found.str(4) + found.str(5) + " " + found.str(1) + " " + found.str(2));
        });
  }

  std::multiset<std::string> declared;
  for (const auto& file :
       std::filesystem::recursive_directory_iterator(source / "proto/ropewalk")) {
    if (file.path().extension() != ".proto") continue;
    std::string package;
    std::string service;
    ForEachMatch(
        FileContents(file.path()),
        R"(\npackage ([\w.]+);|\nservice (\w+)|\n +rpc (\w+)\([^)]*?(\w+)\)\s*returns \([^)]*?(\w+)\))",
        [&](const std::smatch& found) {
          if (found[1].matched) package = found.str(1);
          if (found[2].matched) service = found.str(2);
          if (!found[3].matched) return;
          declared.insert(absl::StrCat("/", package, ".", service, "/", found.str(3), " ",
                                       found.str(4), " ", found.str(5)));
        });
  }
  EXPECT_FALSE(declared.empty());
  EXPECT_THAT(listed, testing::ContainerEq(declared));
}

}  // namespace
}  // namespace ropewalk
