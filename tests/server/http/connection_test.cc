#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <unistd.h>

#include <memory>
#include <optional>
#include <string>

#include "common/units.h"
#include "server/http/connection.h"
#include "server/http/connection_limiter.h"
#include "tests/support/modelled_tasks.h"
#include "tests/support/status_matchers.h"

namespace ropewalk::http {
namespace {

// A real socket whose timeouts go by a modelled clock.
class ConnectionTest : public testing::Test {
 protected:
  ConnectionTest() {
    int ends[2];
    ROPEWALK_CHECK(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    connection_.emplace(loop_, Descriptor(ends[0]));
    peer_ = Descriptor(ends[1]);
  }

  void PeerReadsAllThatHasCome() {
    std::string bytes(kMiB, '\0');
    while (read(peer_.get(), bytes.data(), bytes.size()) > 0) {
    }
  }
  absl::Duration Elapsed() const { return loop_.Now() - absl::UnixEpoch(); }

  ModelledLoop loop_;
  std::optional<Connection> connection_;
  Descriptor peer_;
};

TEST_F(ConnectionTest, ASilentClientIsGivenUpOnAtTheTime) {
  char byte = 0;
  EXPECT_THAT(Await(loop_, connection_->Receive(&byte, 1, loop_.Now() + absl::Minutes(1))),
              Fails(absl::StatusCode::kCancelled, "gone"));
  EXPECT_EQ(Elapsed(), absl::Minutes(1));
}

TEST_F(ConnectionTest, AClientsPauseCountsFromWhenItLastRead) {
  Started sent(loop_,
               connection_->Send(absl::Cord(std::string(32 * kMiB, 'x')), kDownloadersPause));
  loop_.RunFor(absl::Minutes(4));
  PeerReadsAllThatHasCome();
  EXPECT_THAT(sent.Get(), Fails(absl::StatusCode::kCancelled, "gone"));
  EXPECT_EQ(Elapsed(), absl::Minutes(9));
}

// A port for two connections, which notes whom it has hung up on.
class ConnectionLimiterTest : public testing::Test {
 protected:
  std::unique_ptr<ConnectionLimiter::Entry> Add(char name) {
    return limiter_->Add([this, name] { hung_up_ += name; });
  }

  ModelledClock clock_;
  std::shared_ptr<ConnectionLimiter> limiter_ = std::make_shared<ConnectionLimiter>(clock_, 2);
  std::string hung_up_;
};

TEST_F(ConnectionLimiterTest, TheLongestIdleConnectionMakesRoom) {
  const auto first = Add('a');
  const auto second = Add('b');
  first->EndWaiting();
  first->BeginWaiting();
  clock_.Advance(absl::Seconds(1));
  EXPECT_TRUE(Add('c')->accepted());
  EXPECT_EQ(hung_up_, "b");
}

TEST_F(ConnectionLimiterTest, BusyAndNewConnectionsAreNeverHungUpOn) {
  const auto busy = Add('a');
  busy->EndWaiting();
  clock_.Advance(absl::Hours(1));
  const auto fresh = Add('b');
  clock_.Advance(absl::Milliseconds(999));
  EXPECT_FALSE(Add('c')->accepted());
  EXPECT_EQ(hung_up_, "");
}

TEST_F(ConnectionLimiterTest, AnEvictedConnectionFreesItsPlaceOnlyOnce) {
  auto evicted = Add('a');
  const auto second = Add('b');
  second->EndWaiting();
  clock_.Advance(absl::Seconds(1));
  auto third = Add('c');
  evicted.reset();
  EXPECT_FALSE(Add('d')->accepted());
  third.reset();
  EXPECT_TRUE(Add('e')->accepted());
}

}  // namespace
}  // namespace ropewalk::http
