#include "server/simulation/plot.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"

namespace ropewalk::sim {
namespace {

constexpr int kChartWidth = 380;
constexpr int kChartHeight = 330;
constexpr double kLeft = 62, kRight = 362, kTop = 34, kBottom = 230;
constexpr const char* kColours[] = {"#0b6bcb", "#c53030", "#2f855a", "#b7791f",
                                    "#6b46c1", "#0987a0", "#b83280", "#4a5568"};

struct Line {
  std::string name;
  std::vector<double> xs;
  std::vector<double> ys;
};

class Axis {
 public:
  Axis(const std::vector<double>& values, bool log, bool from_zero) : log_(log) {
    double low = from_zero && !log ? 0 : INFINITY;
    double high = -HUGE_VAL;
    for (const double value : values) {
      low = std::min(low, Scale(value));
      high = std::max(high, Scale(value));
    }
    if (values.empty()) low = high = 0;
    if (high == low) high = low + 1;
    const double rough = (high - low) / 5;
    const double power = std::pow(10, std::floor(std::log10(rough)));
    step_ = log ? 1 : power * (rough > 5 * power ? 10 : rough > 2 * power ? 5 : 2);
    first_ = std::floor(low / step_);
    steps_ = static_cast<int>(std::ceil(high / step_) - first_);
  }

  // Returns where `value` lies on the axis, from 0 to 1.
  double Along(double value) const { return (Scale(value) / step_ - first_) / steps_; }

  std::vector<double> Ticks() const {
    std::vector<double> ticks(steps_ + 1);
    for (int i = 0; i <= steps_; ++i)
      ticks[i] = log_ ? std::pow(10, first_ + i) : (first_ + i) * step_;
    return ticks;
  }

 private:
  double Scale(double value) const { return log_ ? std::log10(value) : value; }

  bool log_;
  double step_ = 1;
  double first_ = 0;
  int steps_ = 1;
};

std::vector<Line> LinesOf(const Table& table, const Chart& chart) {
  std::vector<Line> lines;
  for (const Row& row : table.rows) {
    const auto holds = [&](const auto& term) {
      return table.At(row, term.first).Text() == term.second;
    };
    if (!std::ranges::all_of(chart.only, holds)) continue;
    const double x = table.At(row, chart.x).number();
    const double y = table.At(row, chart.y).number();
    if (!std::isfinite(y) || (chart.log_x && x <= 0) || (chart.log_y && y <= 0)) continue;
    const std::string name = chart.series.empty() ? "" : table.At(row, chart.series).Text();
    auto line = std::ranges::find(lines, name, &Line::name);
    if (line == lines.end()) line = lines.insert(line, Line{name});
    line->xs.push_back(x);
    line->ys.push_back(y);
  }
  return lines;
}

std::string Label(double x, double y, const char* anchor, const std::string& text) {
  return absl::StrFormat("<text x='%.1f' y='%.1f' text-anchor='%s'>%s</text>\n", x, y, anchor,
                         text);
}

std::string DrawChart(const Table& table, const Chart& chart) {
  const std::vector<Line> lines = LinesOf(table, chart);
  std::vector<double> xs;
  std::vector<double> ys;
  for (const Line& line : lines) {
    xs.insert(xs.end(), line.xs.begin(), line.xs.end());
    ys.insert(ys.end(), line.ys.begin(), line.ys.end());
  }
  const Axis across(xs, chart.log_x, false);
  const Axis up(ys, chart.log_y, true);
  const auto x_of = [&](double x) { return kLeft + across.Along(x) * (kRight - kLeft); };
  const auto y_of = [&](double y) { return kBottom - up.Along(y) * (kBottom - kTop); };

  constexpr double kMiddle = (kLeft + kRight) / 2;
  std::string svg = "<g font-weight='bold'>" + Label(kMiddle, 18, "middle", chart.title) + "</g>";
  svg += Label(kMiddle, kBottom + 32, "middle", chart.x);
  svg +=
      "<g transform='rotate(-90)'>" + Label(-(kTop + kBottom) / 2, 14, "middle", chart.y) + "</g>";
  for (const double x : across.Ticks()) {
    absl::StrAppendFormat(&svg, "<path d='M%.1f %gV%g' stroke='#e2e8f0'/>%s", x_of(x), kTop,
                          kBottom, Label(x_of(x), kBottom + 15, "middle", Cell(x).Text()));
  }
  for (const double y : up.Ticks()) {
    absl::StrAppendFormat(&svg, "<path d='M%g %.1fH%g' stroke='#e2e8f0'/>%s", kLeft, y_of(y),
                          kRight, Label(kLeft - 5, y_of(y) + 4, "end", Cell(y).Text()));
  }
  for (size_t number = 0; const Line& line : lines) {
    std::string points;
    std::string dots;
    for (size_t i = 0; i < line.xs.size(); ++i) {
      absl::StrAppendFormat(&points, "%.1f,%.1f ", x_of(line.xs[i]), y_of(line.ys[i]));
      absl::StrAppendFormat(&dots, "<circle cx='%.1f' cy='%.1f' r='2.5'/>", x_of(line.xs[i]),
                            y_of(line.ys[i]));
    }
    const char* colour = kColours[number % std::size(kColours)];
    const auto [row, column] = std::div(static_cast<int>(number++), 3);
    absl::StrAppendFormat(
        &svg,
        "<g fill='%s'><polyline points='%s' fill='none' stroke='%s' stroke-width='1.6'/>%s%s</g>",
        colour, points, colour, dots,
        Label(kLeft + column * 105, kBottom + 54 + row * 16, "start", line.name));
  }
  return svg;
}

}  // namespace

std::string DrawSvg(const Table& table, const std::vector<Chart>& charts) {
  std::string svg = absl::StrFormat(
      "<svg xmlns='http://www.w3.org/2000/svg' width='%1$d' height='%2$d' viewBox='0 0 %1$d %2$d' "
      "font-family='sans-serif' font-size='12'>\n<rect width='100%%' height='100%%' "
      "fill='white'/>\n",
      kChartWidth * charts.size(), kChartHeight);
  for (size_t number = 0; number < charts.size(); ++number) {
    absl::StrAppendFormat(&svg, "<g transform='translate(%d)'>%s</g>\n", number * kChartWidth,
                          DrawChart(table, charts[number]));
  }
  return svg + "</svg>\n";
}

}  // namespace ropewalk::sim
