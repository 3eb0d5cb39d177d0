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
  double value;  // The default.
  double least;
  double most;
};

inline constexpr Knob kSeedKnob{"seed", "Of the random numbers", 1, 0, 1e15};

// The value of each knob in one run, by name.
using Knobs = std::map<std::string, double>;

// One subcommand of `ropewalkd simulate`.
struct Experiment {
  std::string name;
  std::string summary;
  std::vector<Knob> knobs;
  Table (*run)(const Knobs&);  // It is given a value for each of `knobs`.
  std::vector<Chart> charts;   // What `--svg` draws of the table.
  bool must_not_miss = false;  // It fails if its column "misses" holds anything but zeros.
};

// Returns the value of a knob as a whole number.
inline uint64_t Count(const Knobs& knobs, const char* name) {
  return static_cast<uint64_t>(knobs.at(name));
}

// Independent parts of an experiment, each of which gives some rows of its table.
using Trials = std::vector<std::function<std::vector<Row>()>>;
// Runs the trials on several threads, and returns their rows in the order of the trials.
std::vector<Row> RunTrials(const Trials& trials);

// Each returns the experiments that repeat one paper; docs/scheduling.md has their results.
std::vector<Experiment> ReddyWyllieExperiments();
std::vector<Experiment> McQosExperiments();
std::vector<Experiment> AvfsExperiments();
std::vector<Experiment> SwiftExperiments();
std::vector<Experiment> AldermanDialloExperiments();

// Returns the experiments on Ropewalk as a whole; docs/simulator.md has their results.
std::vector<Experiment> ClusterExperiments();

// Returns all of the above, in the order in which `--list` shows them.
std::vector<Experiment> AllExperiments();

}  // namespace ropewalk::sim
