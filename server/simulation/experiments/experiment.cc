#include "server/simulation/experiments/experiment.h"

#include <atomic>
#include <thread>

namespace ropewalk::sim {

std::vector<Row> RunTrials(const Trials& trials) {
  std::vector<std::vector<Row>> results(trials.size());
  std::atomic<size_t> next = 0;
  {
    std::vector<std::jthread> workers(std::max(1U, std::thread::hardware_concurrency()));
    for (std::jthread& worker : workers) {
      worker = std::jthread([&] {
        for (size_t i = next++; i < trials.size(); i = next++) results[i] = trials[i]();
      });
    }
  }
  std::vector<Row> rows;
  for (const std::vector<Row>& result : results)
    rows.insert(rows.end(), result.begin(), result.end());
  return rows;
}

std::vector<Experiment> AllExperiments() {
  std::vector<Experiment> all;
  for (const auto family : {ReddyWyllieExperiments, McQosExperiments, AvfsExperiments,
                            SwiftExperiments, AldermanDialloExperiments, ClusterExperiments}) {
    for (Experiment& experiment : family()) all.push_back(std::move(experiment));
  }
  return all;
}

}  // namespace ropewalk::sim
