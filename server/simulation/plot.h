// Draws a table as line charts, side by side in one SVG picture.
#pragma once

#include <string>
#include <vector>

#include "server/simulation/table.h"

namespace ropewalk::sim {

// All but the title name columns.
struct Chart {
  std::string title;
  std::string x;
  std::string y;
  std::string series;  // A line for each value; empty for one line.
  std::vector<std::pair<std::string, std::string>> only;  // Rows where these have these values.
  bool log_x = false;
  bool log_y = false;
};

std::string DrawSvg(const Table& table, const std::vector<Chart>& charts);

}  // namespace ropewalk::sim
