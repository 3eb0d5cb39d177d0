#pragma once

#include <string>

#include "server/broker/playback/stream_opener.h"
#include "tests/server/broker/fake_broker.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {

// A modelled loop and a library with one title, "film": 20 s at 25 frames a second, with a key
// frame every second.
class PlaybackFixture : public testing::Test {
 protected:
  PlaybackFixture() { broker_.Store("film"); }
  // The loop's tasks go before the things that they use.
  void TearDown() override { loop_.Stop(); }

  static v1::Open OpenOf(const std::string& name, double from_seconds = 0, double speed = 1) {
    v1::Open open;
    open.set_name(name);
    open.set_from_seconds(from_seconds);
    open.set_speed(speed);
    open.set_format(v1::FORMAT_TS);
    return open;
  }
  StreamOpener::Result Open(const v1::Open& open) {
    return Await(loop_, streams_.Open(open, /*token=*/7));
  }

  double SecondsNow() const { return absl::ToDoubleSeconds(loop_.Now() - absl::UnixEpoch()); }
  FakeRead& last_read() { return *broker_.reads.back(); }

  ModelledLoop loop_;
  FakeBroker broker_{loop_};
  StreamOpener streams_{loop_, broker_, broker_};
};

}  // namespace ropewalk
