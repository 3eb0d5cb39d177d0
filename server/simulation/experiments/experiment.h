// The experiments that `ropewalkd simulate` runs. The same settings give the same table, on any
// number of processors.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "server/simulation/plot.h"
#include "server/simulation/table.h"

namespace ropewalk::sim {

// A number that an experiment takes as an option.
struct Knob {
  const char* name;
  const char* help;
  double value;
  double least;
  double most;
};

inline constexpr Knob kSeedKnob{"seed", "Of the random numbers", 1, 0, 1e15};

using Knobs = std::map<std::string, double>;

struct Experiment {
  std::string name;
  std::string summary;
  std::vector<Knob> knobs;
  Table (*run)(const Knobs&);
  std::vector<Chart> charts;
  bool must_not_miss = false;  // It fails if its column "misses" holds anything but zeros.
};

inline uint64_t Count(const Knobs& knobs, const char* name) {
  return static_cast<uint64_t>(knobs.at(name));
}

// Runs the trials side by side, and returns their rows in order.
using Trials = std::vector<std::function<std::vector<Row>()>>;
std::vector<Row> RunTrials(const Trials& trials);

std::vector<Experiment> ReddyWyllieExperiments();
std::vector<Experiment> McQosExperiments();
std::vector<Experiment> AvfsExperiments();
std::vector<Experiment> SwiftExperiments();
std::vector<Experiment> AldermanDialloExperiments();
std::vector<Experiment> ClusterExperiments();
std::vector<Experiment> AllExperiments();

}  // namespace ropewalk::sim
