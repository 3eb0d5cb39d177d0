// Draws a table as line charts, side by side in one SVG picture.
#pragma once

#include <string>
#include <vector>

#include "server/simulation/table.h"

namespace ropewalk::sim {

// One line chart. `x`, `y` and `series` are the names of columns of the table.
struct Chart {
  std::string title;
  std::string x;
  std::string y;
  std::string series;  // Each value of this column gets a line; empty for one line.
  // Pairs of a column and a value. Only the rows that have all of those values are drawn.
  std::vector<std::pair<std::string, std::string>> only;
  bool log_x = false;
  bool log_y = false;
};

// Returns the text of an SVG file that has each of `charts`.
std::string DrawSvg(const Table& table, const std::vector<Chart>& charts);

}  // namespace ropewalk::sim
