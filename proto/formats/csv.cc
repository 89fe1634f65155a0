#include "proto/formats/csv.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "proto/formats/arrays.h"
#include "proto/formats/scanner.h"

namespace wpmm::formats {
namespace {

// Whether the cells count up by one from `first`. Alone, a short run proves
// nothing.
bool CountsFrom(Table::Row cells, int64_t first, size_t fewest = 3) {
  return cells.size() >= fewest &&
         std::all_of(cells.begin(), cells.end(),
                     [&](auto cell) { return ParseInteger(cell) == first++; });
}

bool IsIndexRun(Table::Row cells) {
  return CountsFrom(cells, 0) || CountsFrom(cells, 1);
}

bool LooksLikeYears(Table::Row cells) {
  int64_t last = 1800;
  return cells.size() >= 2 &&
         std::all_of(cells.begin(), cells.end(), [&](auto cell) {
           const int64_t year = ParseInteger(cell).value_or(0);
           return std::exchange(last, year) < year && year < 2200;
         });
}

bool IsTotal(absl::string_view label) {
  return IsOneOf(label, {"total", "totals", "total:", "grand total", "sum"});
}

// Narrows a table down to its numbers, one decision after another.
class GridReader {
 public:
  GridReader(Input& input, const Table& table, const ReadOptions& options)
      : input_(input), table_(table), options_(options), end_(table.size()) {}

  absl::StatusOr<ArrayData> Read() {
    FindWidth();
    DropFooters();
    DropTitles();
    if (begin_ == end_) return input_.Error(0, "the file holds no numbers");
    DropEmptyColumns();
    if (absl::Status status = FindHeader(); !status.ok()) return status;
    while (begin_ < end_ && table_.filled(begin_).empty() &&
           !options_.allow_missing)
      ++begin_;
    FindRowLabels();
    if (begin_ == end_ || left_ + (labelled_ ? 1 : 0) >= right_)
      return input_.Error(0, "the file holds no numbers");
    return ReadBody();
  }

 private:
  // The cells of row i between the table's edges; a short row gives fewer.
  Table::Row Cells(size_t i) const {
    const Table::Row row = table_.row(i);
    return row.subspan(std::min(left_, row.size()), right_ - left_);
  }

  size_t CountNumbers(Table::Row cells) const {
    return std::count_if(cells.begin(), cells.end(), [&](auto cell) {
      return !Table::IsMissing(cell) && table_.Number(cell);
    });
  }

  bool HasText(Table::Row cells) const {
    return std::any_of(cells.begin(), cells.end(),
                       [&](auto cell) { return table_.IsText(cell); });
  }

  std::vector<absl::string_view> FirstColumn(size_t from) const {
    std::vector<absl::string_view> column;
    for (size_t i = from; i < end_; ++i) {
      if (table_.filled(i).size() > left_) column.push_back(Cells(i)[0]);
    }
    return column;
  }

  bool IsMostlyText(Table::Row cells) const {
    return HasText(cells) && 2 * CountNumbers(cells) < cells.size();
  }

  // The most common length of the rows that end in a number or a gap.
  void FindWidth() {
    std::map<size_t, size_t> counts;
    for (size_t i = 0; i < end_; ++i) {
      if (!table_.filled(i).empty() && !table_.IsText(table_.filled(i).back()))
        ++counts[table_.row(i).size()];
    }
    size_t most = 0;
    right_ = table_.row(0).size();
    for (const auto& [width, count] : counts) {
      if (count >= most) std::tie(right_, most) = std::pair(width, count);
    }
  }

  void DropFooters() {
    for (; end_ > begin_; --end_) {
      const Table::Row cells = table_.filled(end_ - 1);
      if (cells.empty()) {
        NoteEmptyEdge();
      } else if (table_.row(end_ - 1).size() != right_ &&
                 CountNumbers(cells) == 0 && HasText(cells)) {
        input_.Note("line ", table_.line(end_ - 1), " was skipped as a footer");
      } else if (!options_.square && end_ > begin_ + 2 && IsTotal(cells[0])) {
        input_.Note("line ", table_.line(end_ - 1),
                    " was skipped as a row of totals; rename it if it is data");
      } else {
        break;
      }
    }
  }

  // A title has text, and is not as wide as the table or stands above a header.
  bool IsTitle(size_t i) const {
    const Table::Row cells = table_.filled(i);
    const size_t numbers = CountNumbers(cells);
    if (!HasText(cells) || 2 * numbers > cells.size()) return false;
    if (numbers > 0 && !table_.IsText(cells[0])) return false;
    size_t next = i + 1;
    while (next < end_ && table_.filled(next).empty()) ++next;
    if (next == end_) return false;
    const Table::Row below = table_.filled(next);
    if (numbers == 0 && CountNumbers(below) == 0 &&
        HasText(below.subspan(right_ > 1 ? 1 : 0)))
      return true;
    if (numbers == 0 && cells.size() == 1 && right_ > 2) {
      // With row labels, this is a row of gaps unless a header follows.
      return table_.row(i).size() == 1 || !table_.IsText(below[0]) ||
             CountNumbers(below) == 0;
    }
    const size_t width = table_.row(i).size();
    if (numbers > 0 && cells.size() < right_ && CountNumbers(below) == 0)
      return true;
    return width != right_ && (cells.size() > right_ || width + 1 < right_ ||
                               (width == 1 && !table_.IsText(below[0])));
  }

  void DropTitles() {
    for (; begin_ < end_; ++begin_) {
      if (table_.filled(begin_).empty()) {
        NoteEmptyEdge();
      } else if (IsTitle(begin_)) {
        input_.Note("line ", table_.line(begin_), " was skipped as a title");
      } else {
        break;
      }
    }
  }

  void DropEmptyColumns() {
    size_t first = right_;
    size_t last = 0;
    for (size_t i = begin_; i < end_; ++i) {
      const Table::Row cells = table_.filled(i);
      if (cells.empty()) continue;
      first = std::min<size_t>(
          first, std::find_if(cells.begin(), cells.end(), [](auto cell) {
                   return !cell.empty();
                 }) - cells.begin());
      last = std::max(last, cells.size());
    }
    last = std::min(last, right_);
    if (first >= last) return;
    if (first > 0 || last < right_) {
      input_.Note(
          "empty columns at the edge were dropped",
          options_.allow_missing ? "; write NA in them to keep them" : "");
    }
    left_ = first;
    right_ = last;
  }

  absl::Status FindHeader() {
    const Table::Row top = Cells(begin_);
    if (top.empty()) return absl::OkStatus();
    const Table::Row rest = top.subspan(1);
    const auto below = FirstColumn(begin_ + 1);
    const bool named_rows = IsMostlyText(below);
    const bool all_text =
        CountNumbers(top) == 0 &&
        HasText(named_rows && top.size() + 1 != right_ - left_ ? rest : top);
    // pandas leaves the corner empty, and numbers what has no name.
    const bool corner =
        top[0].empty() &&
        (named_rows || (IsIndexRun(rest) && IsIndexRun(below)) ||
         (CountsFrom(rest, 0, 1) && CountsFrom(below, 0, 2)));
    if (options_.header.value_or(all_text || corner ||
                                 (rest.size() > 1 && IsMostlyText(rest)))) {
      input_.Note("line ", table_.line(begin_), " was read as the header");
      header_ = top;
      ++begin_;
    } else if (!options_.header && !below.empty()) {
      const bool suspect = named_rows
                               ? LooksLikeYears(rest) || CountsFrom(rest, 0)
                               : CountsFrom(top, 0);
      if (suspect && (top.size() > 4 || LooksLikeYears(rest) ||
                      HasFractions(Cells(begin_ + 1)))) {
        return input_.Error(table_.line(begin_),
                            "this line may be a header of numbers or the first "
                            "row; pass --header yes or --header no");
      }
      if (suspect)
        input_.Note("line ", table_.line(begin_),
                    " was read as data; pass --header yes if it is a header");
    }
    return absl::OkStatus();
  }

  bool HasFractions(Table::Row cells) const {
    return std::any_of(cells.begin(), cells.end(), [&](auto cell) {
      const double value = table_.Number(cell).value_or(0);
      return std::isfinite(value) && value != std::floor(value);
    });
  }

  void FindRowLabels() {
    const auto column = FirstColumn(begin_);
    // R writes no header cell above its row names.
    const bool short_header =
        !header_.empty() && header_.size() + 1 == right_ - left_;
    const bool index_header =
        header_.size() > 1 &&
        IsOneOf(header_[0], {"", "#", "id", "index", "row", "unnamed: 0"});
    labelled_ = options_.row_labels.value_or(short_header || index_header ||
                                             IsMostlyText(column));
    if (labelled_) {
      input_.Note("the first column was read as row labels");
      if (!header_.empty() && !short_header) header_.remove_prefix(1);
    } else if (!options_.row_labels && column.size() > 3 &&
               right_ - left_ > 1 && IsIndexRun(column)) {
      input_.Note(
          "the first column was read as data; pass --row-labels yes if it only "
          "numbers the rows");
    }
  }

  absl::StatusOr<ArrayData> ReadBody() {
    const size_t columns = right_ - left_ - (labelled_ ? 1 : 0);
    if (!header_.empty() && header_.size() != columns) {
      return input_.Error(table_.line(begin_), "the header names ",
                          header_.size(), " columns, but the rows have ",
                          columns);
    }
    if (!header_.empty() && IsTotal(header_.back()))
      input_.Note("the column ", Quoted(header_.back()), " was read as data");
    ArrayData data;
    for (const absl::string_view cell : header_)
      data.labels.columns.push_back(Table::Label(cell));
    v1::DenseArray& dense = *data.array.mutable_dense();
    int32_t rows = 0;
    bool noted_gap = false;
    for (size_t i = begin_; i < end_; ++i) {
      Table::Row cells = Cells(i);
      const size_t used = table_.filled(i).size();
      if (used == 0) {
        if (!options_.allow_missing || labelled_ || cells.size() < columns)
          continue;
        NoteOnce(
            noted_gap,
            "a line of empty cells was read as a row that is wholly missing");
      }
      // A lower triangle may stop at the diagonal.
      const bool triangle =
          options_.square && cells.size() == rows + (labelled_ ? 2U : 1U);
      if (used > right_ || (cells.size() < right_ - left_ && !triangle)) {
        return input_.Error(table_.line(i), "has ", table_.row(i).size(),
                            " cells, but other rows have ", right_);
      }
      if (labelled_) {
        data.labels.rows.push_back(Table::Label(cells[0]));
        cells.remove_prefix(1);
      }
      if (std::cmp_greater(dense.values_size() + columns, kMaxDenseCells)) {
        return input_.Error(table_.line(i), "the matrix is above the limit of ",
                            kMaxDenseCells, " cells");
      }
      if (absl::Status status = ReadRow(table_.line(i), ++rows, cells, dense);
          !status.ok())
        return status;
      dense.mutable_values()->Resize(static_cast<int>(rows * columns),
                                     std::numeric_limits<double>::quiet_NaN());
    }
    dense.add_shape(rows);
    dense.add_shape(static_cast<int32_t>(columns));
    if (options_.square) ZeroEmptyTriangle(dense);
    return data;
  }

  absl::Status ReadRow(int64_t line, int32_t row, Table::Row cells,
                       v1::DenseArray& dense) const {
    for (size_t j = 0; j < cells.size(); ++j) {
      const auto value = table_.Number(cells[j]);
      if (!value && !Table::IsMissing(cells[j])) {
        return input_.Error(line, Quoted(cells[j]), " in row ", row,
                            ", column ", j + 1, " is not a number",
                            row == 1 && header_.empty()
                                ? "; pass --header yes if this line is a header"
                                : "");
      }
      dense.add_values(
          value.value_or(std::numeric_limits<double>::quiet_NaN()));
    }
    return absl::OkStatus();
  }

  // People leave out one triangle of a symmetric matrix.
  static void ZeroEmptyTriangle(v1::DenseArray& dense) {
    const int size = dense.shape(0);
    if (dense.shape(1) != size) return;
    for (const bool upper : {true, false}) {
      std::vector<int> gaps;
      for (int i = 0; i < size; ++i) {
        for (int j = 0; j < i; ++j) {
          const int cell = upper ? j * size + i : i * size + j;
          if (std::isnan(dense.values(cell))) gaps.push_back(cell);
        }
      }
      if (std::ssize(gaps) != int64_t{size} * (size - 1) / 2) continue;
      for (const int cell : gaps) dense.set_values(cell, 0);
      return;
    }
  }

  void NoteEmptyEdge() {
    if (options_.allow_missing)
      NoteOnce(
          noted_empty_,
          "empty rows at the edge were dropped; write NA in them to keep them");
  }

  void NoteOnce(bool& noted, const char* note) {
    if (!std::exchange(noted, true)) input_.Note(note);
  }

  Input& input_;
  const Table& table_;
  const ReadOptions& options_;
  // The rows [begin_, end_) and the columns [left_, right_) still in play.
  size_t begin_ = 0;
  size_t end_;
  size_t left_ = 0;
  size_t right_ = 0;
  Table::Row header_;
  bool labelled_ = false;
  bool noted_empty_ = false;
};

}  // namespace

absl::StatusOr<ArrayData> ParseGrid(Input& input, const Table& table,
                                    const ReadOptions& options) {
  return GridReader(input, table, options).Read();
}

}  // namespace wpmm::formats
