// The results of an experiment, and the forms in which they are shown.
#pragma once

#include <string>
#include <variant>
#include <vector>

namespace ropewalk::sim {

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

  double number() const { return std::get<double>(value_); }
  std::string Text() const;
  std::string Json() const;

 private:
  std::variant<std::string, bool, double> value_;
};

using Row = std::vector<Cell>;

struct Table {
  std::vector<std::string> columns;
  std::vector<Row> rows;

  const Cell& At(const Row& row, const std::string& column) const;

  std::string Text() const;
  std::string Json() const;  // An array with an object for each row.
  std::string JsonOf(const Row& row) const;
};

}  // namespace ropewalk::sim
