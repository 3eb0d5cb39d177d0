#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <functional>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "common/access/signing.h"
#include "server/broker/playback/hls_sessions.h"
#include "server/http/broker_routes.h"
#include "server/http/responses.h"
#include "server/http/routes.h"
#include "tests/server/broker/playback_fixture.h"
#include "tests/server/http/fake_exchange.h"
#include "tests/support/status_matchers.h"

namespace ropewalk::http {
namespace {

using testing::HasSubstr;

// A site whose /stream and /hls are real, and whose other routes say what they were asked for.
class RoutesTest : public PlaybackFixture {
 protected:
  static Task<absl::Status> Echo(const char* route, Request& request) {
    return RespondWithText(request.exchange, 200, absl::StrCat(route, " ", request.name));
  }

  FakeExchange Ask(const std::string& method, const std::string& target,
                   FakeExchange::Fields fields = {}) {
    FakeExchange exchange(method, target, std::move(fields));
    const Handler handler = RoutesOf(site_);
    const absl::Status status = Await(loop_, handler(exchange));
    if (!status.ok()) Await(loop_, RespondWithError(exchange, status)).IgnoreError();
    return exchange;
  }
  FakeExchange Get(const std::string& target, FakeExchange::Fields fields = {}) {
    return Ask("GET", target, std::move(fields));
  }

  // Makes the site ask for credentials, and returns a token's header.
  FakeExchange::Fields SecureWith(v1::Right right) {
    wire::Keys keys;
    keys.set_secret("secret");
    keyring_.Update(keys);
    site_.keyring = &keyring_;
    wire::Claims claims;
    claims.set_token_id(5);
    claims.set_right(right);
    return {{"Authorization", "Bearer " + SignAsText("secret", claims)}};
  }

  // Returns the query in a playlist's first URI.
  static std::string QueryIn(const std::string& playlist) {
    const size_t at = playlist.find('?');
    return playlist.substr(at, playlist.find('\n', at) - at);
  }

  absl::Status takes_jobs_;
  absl::Status ready_;
  Metrics metrics_;
  Keyring keyring_{loop_};
  ClientLimiter limiter_{loop_, {.requests_per_second = 10}, [](const char* /*resource*/) {}};
  HlsSessions sessions_{loop_, broker_, broker_, [this] { return takes_jobs_; },
                        [](size_t /*count*/) {}};
  Site site_{.metrics = metrics_,
             .client_limiter = limiter_,
             .readiness = [this] { return ready_; },
             .host = "127.0.0.1",
             .broker = BrokerRoutes{
                 .titles = std::bind_front(Echo, "titles"),
                 .stream = std::bind_front(ServeStream, std::ref(broker_), std::ref(streams_)),
                 .hls = std::bind_front(ServeHls, std::ref(sessions_)),
                 .thumbnails = std::bind_front(Echo, "thumbnails"),
                 .api = std::bind_front(Echo, "api"),
                 .check_takes_jobs = [this] { return takes_jobs_; },
                 .has_hls_session = std::bind_front(&HlsSessions::Has, &sessions_)}};
};

TEST_F(RoutesTest, EachPathGoesToItsRoute) {
  EXPECT_EQ(Get("/titles/a").body, "titles a\n");
  EXPECT_EQ(Get("/thumbnails/a").body, "thumbnails a\n");
  EXPECT_EQ(Ask("POST", "/api/Titles/List").body, "api Titles/List\n");
  EXPECT_EQ(Get("http://localhost/healthz?x").body, "ok\n");
  for (const char* unknown : {"/titles", "/healthz/x", "/Titles/a", "/demo"})
    EXPECT_EQ(Get(unknown).code, 404) << unknown;
}

TEST_F(RoutesTest, ATitlesNameIsDecodedOnceAndIsNeverAPath) {
  EXPECT_EQ(Get("/titles/a/../b%2Fc%2520+d").body, "titles a/../b/c%20+d\n");
  EXPECT_EQ(Get("/titles/..%7F").body, "titles ..\n");
}

TEST_F(RoutesTest, BadEscapesAndBadNamesAre400) {
  for (const char* target :
       {"/titles/100%", "/titles/a%2", "/titles/a?x=%zz", "/titles/a%0Ab", "/titles/"})
    EXPECT_EQ(Get(target).code, 400) << target;
}

TEST_F(RoutesTest, AWrongMethodIsToldTheRightOnes) {
  FakeExchange exchange = Ask("PUT", "/stream/film");
  EXPECT_EQ(exchange.code, 405);
  EXPECT_EQ(exchange.response_fields["Allow"], "GET, HEAD");
}

TEST_F(RoutesTest, AProcessThatIsNoBrokerServesOnlyItsMonitors) {
  site_.broker.reset();
  EXPECT_THAT(Get("/hls/film/index.m3u8").body, HasSubstr("not a broker"));
  EXPECT_EQ(Get("/metrics").code, 200);
}

TEST_F(RoutesTest, AProcessThatIsNotReadyIsStillHealthy) {
  ready_ = absl::UnavailableError("no disk");
  EXPECT_EQ(Get("/readyz").code, 503);
  EXPECT_EQ(Get("/healthz").code, 200);
}

TEST_F(RoutesTest, ADrainingBrokerSendsNewJobsAwayButAnswersTheApi) {
  takes_jobs_ = absl::UnavailableError("draining");
  EXPECT_EQ(Get("/titles/a").code, 503);
  EXPECT_EQ(Get("/stream/film").code, 503);
  EXPECT_EQ(Ask("POST", "/api/Titles/List").code, 200);
}

TEST_F(RoutesTest, AnOpenServerRefusesPagesFromElsewhere) {
  EXPECT_EQ(Get("/titles/a", {{"Host", "localhost:1"}, {"Origin", "http://localhost:1"}}).code,
            200);
  EXPECT_EQ(Get("/titles/a", {{"Host", "localhost:1"}, {"Origin", "http://localhost:2"}}).code,
            403);
  EXPECT_EQ(Get("/titles/a", {{"Host", "rebound.example"}}).code, 403);
  EXPECT_EQ(Get("/titles/a", {{"Sec-Fetch-Site", "cross-site"}}).code, 403);
}

TEST_F(RoutesTest, AViewerMayReadButNotChange) {
  const FakeExchange::Fields viewer = SecureWith(v1::VIEWER);
  EXPECT_EQ(Get("/titles/a").code, 401);
  EXPECT_EQ(Get("/healthz").code, 200);
  EXPECT_EQ(Get("/titles/a", viewer).code, 200);
  EXPECT_EQ(Ask("DELETE", "/titles/a", viewer).code, 403);
  EXPECT_EQ(Ask("DELETE", "/titles/a", SecureWith(v1::EDITOR)).code, 200);
}

TEST_F(RoutesTest, AGrantOpensOneTitleForAWhileAndFollowsThePlayerIntoPlaylists) {
  SecureWith(v1::VIEWER);
  const std::string grant =
      "grant=" + Must(keyring_.Grant({.token_id = 5}, "film", absl::Minutes(1)));
  EXPECT_THAT(QueryIn(Get("/hls/film/index.m3u8?" + grant).body), testing::EndsWith("&" + grant));
  EXPECT_EQ(Get("/titles/other?" + grant).code, 401);
  EXPECT_EQ(Ask("DELETE", "/titles/film?" + grant).code, 403);
  EXPECT_EQ(Ask("POST", "/api/film?" + grant).code, 401);
  loop_.RunFor(absl::Minutes(2));
  EXPECT_EQ(Get("/titles/film?" + grant).code, 401);
}

TEST_F(RoutesTest, AGrantThatWasNotCheckedNeverReachesAPlaylist) {
  EXPECT_THAT(Get("/hls/film/index.m3u8?grant=%0Ainjected").body,
              testing::Not(HasSubstr("injected")));
}

TEST_F(RoutesTest, AFloodIs429ButShutsOutNoAdmittedViewerOrMonitor) {
  const std::string query = QueryIn(Get("/hls/film/index.m3u8").body);
  for (int request = 1; request < 20; ++request) ASSERT_EQ(Get("/titles/a").code, 200);
  FakeExchange refused = Get("/titles/a");
  EXPECT_EQ(refused.code, 429);
  EXPECT_EQ(refused.response_fields["Retry-After"], "1");
  EXPECT_EQ(Get("/hls/film/media.m3u8" + query).code, 200);
  EXPECT_EQ(Get("/readyz").code, 200);
}

TEST_F(RoutesTest, HlsFindsTheFileAfterATitleWithSlashes) {
  broker_.Store("news/monday");
  const std::string query = QueryIn(Get("/hls/news/monday/index.m3u8?format=ts").body);
  FakeExchange segment = Get("/hls/news/monday/media-1.ts" + query);
  EXPECT_EQ(segment.response_fields["Content-Type"], "video/mp2t");
  EXPECT_EQ(segment.longest_pause, kViewersPause);
  EXPECT_EQ(SampleFramesIn(segment.body), Numbers(100, 199));
}

TEST_F(RoutesTest, TheHeadOfASlowSegmentGoesOutWithItsLengthBeforeAPlayerGivesUp) {
  const std::string query = QueryIn(Get("/hls/film/index.m3u8").body);
  last_read().SetSupply(FakeRead::Supply::kStalled);
  FakeExchange exchange("GET", "/hls/film/media-1.m4s" + query);
  const Handler handler = RoutesOf(site_);
  Started served(loop_, handler(exchange));
  loop_.RunFor(absl::Seconds(7));
  EXPECT_EQ(exchange.code, 200);
  EXPECT_EQ(exchange.body, "");
  last_read().SetSupply(FakeRead::Supply::kFlowing);
  ASSERT_OK(served.Get());
  EXPECT_EQ(exchange.length, exchange.body.size());
  EXPECT_EQ(SampleFramesIn(exchange.body), Numbers(100, 199));
}

TEST_F(RoutesTest, HlsBeginsAtTheMasterPlaylist) {
  EXPECT_EQ(Get("/hls/film/media.m3u8").code, 404);
  EXPECT_EQ(Get("/hls/film/index.m3u8?sound=first").code, 400);
  EXPECT_EQ(broker_.open_reads(), 0);
}

TEST_F(RoutesTest, HlsKeepsNoSeatAfterHeadOrDelete) {
  EXPECT_EQ(Ask("HEAD", "/hls/film/index.m3u8").code, 200);
  EXPECT_EQ(broker_.open_reads(), 0);
  const std::string query = QueryIn(Get("/hls/film/index.m3u8").body);
  EXPECT_EQ(Ask("HEAD", "/hls/film/media.m3u8" + query).code, 200);
  EXPECT_EQ(broker_.open_reads(), 1);
  EXPECT_EQ(Ask("DELETE", "/hls/film/index.m3u8" + query).code, 204);
  EXPECT_EQ(broker_.open_reads(), 0);
}

TEST_F(RoutesTest, MpvIsGivenTransportStreamSegments) {
  for (const auto& [player, segment] :
       {std::pair{"libmpv", "media-0.ts"}, {"Firefox", "media-0.m4s"}}) {
    const FakeExchange::Fields fields = {{"User-Agent", player}};
    const std::string query = QueryIn(Get("/hls/film/index.m3u8", fields).body);
    EXPECT_THAT(Get("/hls/film/media.m3u8" + query, fields).body, HasSubstr(segment));
  }
}

TEST_F(RoutesTest, AStreamTakesTimecodesAndIsPaced) {
  FakeExchange stream = Get("/stream/film?from=00:00:10:00&to=15&format=ts");
  EXPECT_EQ(stream.response_fields["Content-Type"], "video/mp2t");
  EXPECT_EQ(SampleFramesIn(stream.body), Numbers(250, 374));
  EXPECT_NEAR(SecondsNow(), 5, 0.8);
  EXPECT_EQ(broker_.open_reads(), 0);
}

TEST_F(RoutesTest, AMistypedParameterIsNamed) {
  const FakeExchange exchange = Get("/stream/film?form=10");
  EXPECT_EQ(exchange.code, 400);
  EXPECT_THAT(exchange.body, HasSubstr("form"));
}

TEST_F(RoutesTest, NotAdmittedIs503WithRetryAfter) {
  broker_.is_full = true;
  FakeExchange exchange = Get("/stream/film");
  EXPECT_EQ(exchange.code, 503);
  EXPECT_EQ(exchange.response_fields["Retry-After"], "5");
}

TEST_F(RoutesTest, AFullDiskIs507AndRetryAfterIsRoundedUp) {
  FakeExchange full("PUT", "/");
  ASSERT_OK(Await(loop_, RespondWithError(full, absl::ResourceExhaustedError("full"))));
  EXPECT_EQ(full.code, 507);
  v1::Refusal refusal;
  refusal.set_earliest_start_seconds(2.1);
  FakeExchange busy("GET", "/");
  ASSERT_OK(Await(loop_, RespondWithError(busy, NotAdmitted("busy", refusal))));
  EXPECT_EQ(busy.response_fields["Retry-After"], "3");
}

}  // namespace
}  // namespace ropewalk::http
