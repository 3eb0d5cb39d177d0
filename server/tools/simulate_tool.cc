#include <unistd.h>

#include <fstream>

#include "absl/strings/str_format.h"
#include "common/check.h"
#include "common/values.h"
#include "server/simulation/experiments/experiment.h"
#include "server/tools/tool.h"

namespace ropewalk {
namespace {

absl::Status RunExperiment(const sim::Experiment& experiment, const ToolArguments& arguments) {
  sim::Knobs knobs;
  for (const sim::Knob& knob : experiment.knobs) {
    RETURN_IF_ERROR(arguments.Read(std::string("--") + knob.name,
                                   NumberBetween(knob.least, knob.most),
                                   knobs[knob.name] = knob.value));
  }
  // Opened first, so that a bad path does not cost a long run.
  std::ofstream svg;
  if (arguments.Has("--svg")) svg.open(arguments.One("--svg"));
  if (!svg) return ErrnoStatus("cannot write " + Quoted(arguments.One("--svg")));

  const sim::Table table = experiment.run(knobs);
  const bool json = arguments.Has("--json") || isatty(STDOUT_FILENO) == 0;
  absl::PrintF("%s\n", json ? table.Json() : table.Text());
  if (svg.is_open() && !(svg << sim::DrawSvg(table, experiment.charts) << std::flush)) {
    return ErrnoStatus("cannot write " + Quoted(arguments.One("--svg")));
  }

  if (!experiment.must_not_miss) return absl::OkStatus();
  double misses = 0;
  for (const sim::Row& row : table.rows) misses += table.At(row, "misses").number();
  if (misses == 0) return absl::OkStatus();
  return absl::InternalError(absl::StrFormat("admitted streams missed %.0f deadlines", misses));
}

Tool ToolFor(const sim::Experiment& experiment) {
  Tool tool{experiment.name,
            experiment.summary,
            {{"--json", "", "Print JSON on a terminal too"}, {"--svg", "FILE", "Draw the results"}},
            [experiment](const ToolArguments& arguments) {
              return RunExperiment(experiment, arguments);
            }};
  for (const sim::Knob& knob : experiment.knobs) {
    tool.options.push_back(
        {std::string("--") + knob.name, "N", absl::StrFormat("%s (%g)", knob.help, knob.value)});
  }
  return tool;
}

}  // namespace

Tool SimulateTool() {
  Tool tool{"simulate",
            "Run the real schedulers, planner and admission on modelled disks",
            {{"--list", "", "List the experiments"}, JsonOption()},
            nullptr,
            {CapacityTool()}};
  for (const sim::Experiment& experiment : sim::AllExperiments())
    tool.subtools.push_back(ToolFor(experiment));

  sim::Table list{{"name", "summary"}};
  for (const Tool& subtool : tool.subtools) list.rows.push_back({subtool.name, subtool.help});
  tool.run = [list](const ToolArguments& arguments) {
    if (!arguments.Has("--list")) {
      return absl::InvalidArgumentError(
          "name an experiment; `ropewalkd simulate --list` shows them");
    }
    if (arguments.Has("--json")) {
      absl::PrintF("%s\n", list.Json());
    } else {
      for (const sim::Row& row : list.rows) absl::PrintF("%-18s%s\n", row[0].Text(), row[1].Text());
    }
    return absl::OkStatus();
  };
  return tool;
}

}  // namespace ropewalk
