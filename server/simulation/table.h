// The results of an experiment, and the forms in which they are shown.
#pragma once

#include <string>
#include <variant>
#include <vector>

namespace ropewalk::sim {

// One value in a table: text, a flag or a number.
class Cell {
 public:
  // NOLINTBEGIN(google-explicit-constructor): rows are written as lists.
  Cell(const char* text) : value_(text) {}
  Cell(std::string text) : value_(std::move(text)) {}
  Cell(bool flag) : value_(flag) {}
  template <typename Number>
    requires std::is_arithmetic_v<Number>
  Cell(Number number) : value_(static_cast<double>(number)) {}
  // NOLINTEND(google-explicit-constructor)

  // The cell must hold a number.
  double number() const { return std::get<double>(value_); }
  // Returns the value as people read it.
  std::string Text() const;
  // Returns the value as JSON.
  std::string Json() const;

 private:
  std::variant<std::string, bool, double> value_;
};

using Row = std::vector<Cell>;

// Rows of results, each with a cell for every named column.
struct Table {
  std::vector<std::string> columns;
  std::vector<Row> rows;

  // Returns the cell of `row` in the column of that name, which must exist.
  const Cell& At(const Row& row, const std::string& column) const;

  // Returns the table in aligned columns, for a terminal.
  std::string Text() const;
  // Returns a JSON array with an object for each row.
  std::string Json() const;
  // Returns the JSON object of one row, whose keys are the names of the columns.
  std::string JsonOf(const Row& row) const;
};

}  // namespace ropewalk::sim
