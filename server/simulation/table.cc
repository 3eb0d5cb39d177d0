#include "server/simulation/table.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "common/check.h"

namespace ropewalk::sim {

std::string Cell::Text() const {
  if (const auto* text = std::get_if<std::string>(&value_)) return *text;
  if (const auto* flag = std::get_if<bool>(&value_)) return *flag ? "true" : "false";
  if (!std::isfinite(number())) return "null";
  const bool whole = number() == std::round(number()) || std::abs(number()) >= 1000;
  return whole ? absl::StrFormat("%.0f", number()) : absl::StrFormat("%.4g", number());
}

std::string Cell::Json() const {
  if (!std::holds_alternative<std::string>(value_)) return Text();
  std::string json = "\"";
  for (const unsigned char byte : Text()) {
    if (byte < ' ' || byte == '"' || byte == '\\') {
      absl::StrAppendFormat(&json, "\\u%04x", byte);
    } else {
      json += static_cast<char>(byte);
    }
  }
  return json + '"';
}

const Cell& Table::At(const Row& row, const std::string& column) const {
  const auto found = std::ranges::find(columns, column);
  ROPEWALK_CHECK(found != columns.end());
  return row.at(found - columns.begin());
}

std::string Table::Text() const {
  std::vector<std::string> lines(rows.size() + 1);
  for (size_t column = 0; column < columns.size(); ++column) {
    std::vector<std::string> texts = {columns[column]};
    for (const Row& row : rows) texts.push_back(row.at(column).Text());
    const size_t width = std::ranges::max(texts, {}, &std::string::size).size();
    for (size_t line = 0; line < lines.size(); ++line) {
      absl::StrAppendFormat(&lines[line], "%*s", width + (column == 0 ? 0 : 2), texts[line]);
    }
  }
  return absl::StrJoin(lines, "\n");
}

std::string Table::Json() const {
  const auto object = [this](std::string* json, const Row& row) { *json += JsonOf(row); };
  return "[" + absl::StrJoin(rows, ",\n ", object) + "]";
}

std::string Table::JsonOf(const Row& row) const {
  const auto member = [&](std::string* json, const std::string& column) {
    absl::StrAppendFormat(json, "\"%s\": %s", column, At(row, column).Json());
  };
  return "{" + absl::StrJoin(columns, ", ", member) + "}";
}

}  // namespace ropewalk::sim
