// Delimited text split into cells, whatever its dialect: the ground of CSV
// matrices and of lists of cells and edges.

#ifndef WPMM_PROTO_FORMATS_TABLE_H_
#define WPMM_PROTO_FORMATS_TABLE_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/types/span.h"
#include "proto/formats/data.h"
#include "proto/formats/input.h"

namespace wpmm::formats {

// Views into the Input that it was split from, without blank and comment lines.
class Table {
 public:
  using Row = absl::Span<const absl::string_view>;

  // Finds the delimiter and the decimal mark. `input` must be decoded.
  static absl::StatusOr<Table> Split(Input& input, const ReadOptions& options);

  size_t size() const { return lines_.size(); }
  Row row(size_t i) const {
    return {cells_.data() + starts_[i], starts_[i + 1] - starts_[i]};
  }
  // The row without the empty cells at its end.
  Row filled(size_t i) const {
    Row cells = row(i);
    while (!cells.empty() && cells.back().empty()) cells.remove_suffix(1);
    return cells;
  }
  int64_t line(size_t i) const { return lines_[i]; }

  // The rows below `header`, cut down to some of the columns that it names.
  absl::StatusOr<Table> Select(const Input& input, size_t header,
                               const std::vector<size_t>& columns) const;

  // The number in a cell, with the table's decimal mark and digit groups.
  std::optional<double> Number(absl::string_view cell) const;
  // Neither a number nor missing.
  bool IsText(absl::string_view cell) const {
    return !IsMissing(cell) && !Number(cell);
  }

  // Empty, "NA" and the like.
  static bool IsMissing(absl::string_view cell);
  static std::string Label(absl::string_view cell);

 private:
  absl::Status SplitRows(const Input& input, absl::string_view text,
                         int64_t line);
  absl::Status ChooseDecimalMark(Input& input);

  std::vector<absl::string_view> cells_;
  std::vector<size_t> starts_ = {0};
  std::vector<int64_t> lines_;
  char delimiter_ = ' ';  // A space stands for any run of white space.
  char decimal_mark_ = '.';
};

// Whether `cell` is one of `names`, which are in lower case.
bool IsOneOf(absl::string_view cell,
             std::initializer_list<absl::string_view> names);

// The position of the first cell that is one of `names`, or the row's size.
size_t FindColumn(Table::Row header,
                  std::initializer_list<absl::string_view> names);

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_TABLE_H_
