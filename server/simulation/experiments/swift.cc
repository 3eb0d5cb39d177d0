// Long and Thakur, "Scheduling Real-Time Disk Transfers for Continuous Media Applications": the
// sequences which show that no on-line admission is c-competitive, played against the busy tree.

#include <algorithm>

#include "mediator/admission/busy_tree.h"
#include "server/simulation/experiments/experiment.h"

namespace ropewalk::sim {
namespace {

// A rope of one strand that fills its window, in seconds.
struct TightRope {
  int start;
  int length;
};

struct Accepted {
  int ropes = 0;
  int seconds = 0;
};

Accepted AcceptFirstFit(const std::vector<TightRope>& ropes) {
  BusyTree tree;
  Accepted accepted;
  for (const TightRope& rope : ropes) {
    const Stretch window{absl::FromUnixSeconds(rope.start),
                         absl::FromUnixSeconds(rope.start + rope.length)};
    const std::optional<Stretch> slot = tree.FirstFit(window, absl::Seconds(rope.length));
    if (!slot) continue;
    tree.Reserve(*slot);
    ++accepted.ropes;
    accepted.seconds += rope.length;
  }
  return accepted;
}

Table Adversaries(const Knobs& /*knobs*/) {
  Table table{{"measure", "c", "on_line", "off_line", "ratio"}};
  for (const bool by_ropes : {true, false}) {
    for (const int c : {1, 3, 10, 30, 100}) {
      // First comes a job that blocks the rest. With hindsight one would refuse it, and admit them.
      std::vector<TightRope> ropes = {{1, by_ropes ? c + 2 : 1}};
      for (int i = 0; i < (by_ropes ? c + 2 : 1); ++i)
        ropes.push_back({1 + i, by_ropes ? 1 : c + 2});
      const auto score = [&] {
        const Accepted accepted = AcceptFirstFit(ropes);
        return by_ropes ? accepted.ropes : accepted.seconds;
      };
      const int on_line = score();
      ropes.erase(ropes.begin());
      const int off_line = score();
      table.rows.push_back(
          {by_ropes ? "ropes" : "busy time", c, on_line, off_line, 1.0 * off_line / on_line});
    }
  }
  return table;
}

}  // namespace

std::vector<Experiment> SwiftExperiments() {
  return {{"swift-adversary",
           "Sequences on which first-fit does c times worse than hindsight",
           {},
           Adversaries,
           {{"Hindsight over first-fit", "c", "ratio", "measure", {}, true, true}}}};
}

}  // namespace ropewalk::sim
