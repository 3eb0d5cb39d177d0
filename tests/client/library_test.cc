// The C++ library against the server at ROPEWALK_SERVER, with ROPEWALK_TOKEN and ROPEWALK_CA if
// set.
#include <gmock/gmock.h>

#include <cstdlib>
#include <random>

#include "client/library/client.h"

namespace ropewalk {
namespace {

using ::testing::HasSubstr;

std::string RandomBytes(size_t size) {
  std::mt19937 random(size);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random());
  return bytes;
}

Source SourceOf(std::string bytes) {
  return [bytes = std::move(bytes), at = size_t{0}]() mutable {
    std::string part = bytes.substr(at, 700'001);
    at += part.size();
    return part;
  };
}

Sink SinkInto(std::string& text) {
  return [&text](absl::string_view bytes) {
    text.append(bytes.data(), bytes.size());
    return absl::OkStatus();
  };
}

std::string FromEnvironment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

class Library : public testing::TestWithParam<Server::Route> {
 protected:
  std::unique_ptr<Client> client =
      Client::ConnectTo({FromEnvironment("ROPEWALK_SERVER"), FromEnvironment("ROPEWALK_TOKEN"),
                         FromEnvironment("ROPEWALK_CA"), GetParam()})
          .value();
  const std::string name = testing::UnitTest::GetInstance()->current_test_info()->name();
  std::string got;
};

TEST_P(Library, ReadsWithADeadlineWhatItWroteWithOne) {
  const std::string bytes = RandomBytes(20'000'000);
  ASSERT_EQ(client->StartWrite({.title = name, .bits_per_second = 160e6}, SourceOf(bytes))->Wait(),
            absl::OkStatus());
  const ReadJob job{.title = name,
                    .offset = 12'345,
                    .length = 17'000'000,
                    .bits_per_second = 160e6,
                    .start = absl::Milliseconds(600),
                    .block_bytes = 1 << 20};
  const auto read = client->StartRead(job, SinkInto(got));
  EXPECT_EQ(read->WaitForAdmission(), absl::OkStatus());
  EXPECT_EQ(read->Wait(), absl::OkStatus());
  EXPECT_TRUE(got == bytes.substr(12'345, 17'000'000));
}

TEST_P(Library, CancelEndsAReadThatHasNotStarted) {
  ASSERT_EQ(client->StartWrite({.title = name}, SourceOf("text"))->Wait(), absl::OkStatus());
  const auto read = client->StartRead(
      {.title = name, .bits_per_second = 8000, .start = absl::Hours(1)}, SinkInto(got));
  ASSERT_EQ(read->WaitForAdmission(), absl::OkStatus());
  EXPECT_FALSE(read->WaitFor(absl::ZeroDuration()));
  read->Cancel();
  EXPECT_TRUE(absl::IsCancelled(read->Wait()));
  EXPECT_EQ(got, "");
}

TEST_P(Library, AWriteWhoseSourceFailsLeavesNoTitle) {
  const Source broken = [first = true]() mutable -> absl::StatusOr<std::string> {
    if (std::exchange(first, false)) return RandomBytes(9'000'000);
    return absl::DataLossError("the tape broke");
  };
  EXPECT_EQ(client->StartWrite({.title = name}, broken)->Wait(),
            absl::DataLossError("the tape broke"));
  EXPECT_TRUE(absl::IsNotFound(client->StartRead({.title = name}, SinkInto(got))->Wait()));
}

TEST_P(Library, RefusesARateThatNothingCarries) {
  ASSERT_EQ(client->StartWrite({.title = name}, SourceOf("text"))->Wait(), absl::OkStatus());
  const auto read = client->StartRead({.title = name, .bits_per_second = 1e13}, SinkInto(got));
  EXPECT_TRUE(absl::IsResourceExhausted(read->WaitForAdmission()));
  EXPECT_THAT(std::string(read->Wait().message()), HasSubstr("disk"));
}

INSTANTIATE_TEST_SUITE_P(ByEachRoute, Library,
                         testing::Values(Server::Route::kBest, Server::Route::kThroughBroker));

}  // namespace
}  // namespace ropewalk
