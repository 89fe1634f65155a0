#include "proto/formats/cells.h"

#include <algorithm>
#include <limits>

#include "absl/strings/str_join.h"
#include "proto/formats/arrays.h"
#include "proto/formats/names.h"
#include "proto/formats/scanner.h"

namespace wpmm::formats {
namespace {

// A short matrix of small whole numbers often looks like a list by chance.
constexpr size_t kFewestRowsOfLikelyList = 10;

// In a wider table, columns named "i" and "j" are just part of the alphabet.
constexpr size_t kWidestList = 8;
// How far down a header is looked for.
constexpr size_t kMostTitleRows = 8;

// Whether row i is as wide as an entry of a list, with any separators after it.
bool IsTriple(const Table& table, size_t i) {
  return table.row(i).size() >= 3 && table.filled(i).size() <= 3;
}

// The first row below any title and header.
size_t FirstCellRow(const Table& table) {
  size_t first = 0;
  for (; first < table.size(); ++first) {
    const Table::Row cells = table.filled(first);
    if (cells.size() < 2) continue;
    const bool indexed = ParseInteger(cells[0]) && ParseInteger(cells[1]);
    const bool gap = cells.size() == 2 && table.row(first).size() > 2;
    if (indexed || gap || !table.IsText(cells.back())) break;
  }
  return first;
}

size_t FindValueColumn(Table::Row header) {
  return FindColumn(header, {"value", "val", "data", "rating", "weight"});
}

// A header that says which columns hold the row, the column and the value.
struct ListHeader {
  size_t row;
  std::vector<size_t> columns;  // The last is past the end if none is named.
};

std::optional<ListHeader> FindListHeader(const Table& table) {
  for (size_t i = 0; i < std::min(table.size(), kMostTitleRows); ++i) {
    const Table::Row cells = table.filled(i);
    if (cells.size() < 3 || cells.size() > kWidestList) continue;
    const size_t row =
        FindColumn(cells, {"row", "i", "user", "userid", "user_id"});
    const size_t column =
        FindColumn(cells, {"column", "col", "j", "item", "itemid", "item_id",
                           "movie", "movieid", "movie_id"});
    if (row == cells.size() || column == cells.size()) continue;
    // Of just three columns, the one left is the value, whatever its name.
    const size_t value =
        cells.size() == 3 ? 3 - row - column : FindValueColumn(cells);
    return ListHeader{i, {row, column, value}};
  }
  return std::nullopt;
}

absl::StatusOr<double> CellValue(const Input& input, const Table& table,
                                 size_t i, absl::string_view cell) {
  if (Table::IsMissing(cell)) return std::numeric_limits<double>::quiet_NaN();
  if (const auto value = table.Number(cell)) return *value;
  return input.Error(table.line(i), Quoted(cell), " is not a number");
}

int ChooseIndexBase(Input& input, const ReadOptions& options, int guess) {
  if (!options.index_base)
    input.Note("indices were read as starting at ", guess,
               "; --index-base changes that");
  return options.index_base.value_or(guess);
}

absl::StatusOr<ArrayData> ParseTriples(Input& input, const Table& table,
                                       size_t first,
                                       const ReadOptions& options) {
  ArrayData data;
  v1::SparseMatrix& matrix = *data.array.mutable_sparse();
  std::vector<absl::string_view> rows;
  std::vector<absl::string_view> columns;
  std::vector<int64_t> lines;
  for (size_t i = first; i < table.size(); ++i) {
    const Table::Row cells = table.row(i);
    if (table.filled(i).empty()) continue;
    if (!IsTriple(table, i) || cells[0].empty() || cells[1].empty()) {
      return input.Error(table.line(i), "expected a row, a column and a value");
    }
    const auto value = CellValue(input, table, i, cells[2]);
    if (!value.ok()) return value.status();
    rows.push_back(cells[0]);
    columns.push_back(cells[1]);
    matrix.add_values(*value);
    lines.push_back(table.line(i));
  }
  if (lines.empty()) return input.Error(0, "the file lists no cells");

  const int base = ChooseIndexBase(
      input, options, std::min(GuessIndexBase(rows), GuessIndexBase(columns)));
  if (options.square) rows.insert(rows.end(), columns.begin(), columns.end());
  const Numbering by_row = NumberMentions(rows, base);
  const Numbering by_column =
      options.square ? by_row : NumberMentions(columns, base);
  matrix.set_rows(by_row.count);
  matrix.set_columns(by_column.count);
  data.labels = {by_row.names, by_column.names};
  NoteSimilarNames(input, by_row.names);
  if (!options.square) NoteSimilarNames(input, by_column.names);
  std::vector<uint64_t> keys;
  for (size_t i = 0; i < lines.size(); ++i) {
    const int32_t column =
        by_column.indices[options.square ? lines.size() + i : i];
    matrix.add_row_indices(by_row.indices[i]);
    matrix.add_column_indices(column);
    keys.push_back(PairKey(by_row.indices[i], column));
  }
  if (absl::Status status = RefuseRepeats(input, keys, lines); !status.ok())
    return status;
  return data;
}

}  // namespace

absl::StatusOr<bool> IsCellList(Input& input, const Table& table) {
  if (FindListHeader(table)) return true;
  const size_t first = FirstCellRow(table);
  if (first == table.size() || !IsTriple(table, first)) return false;
  if (table.IsText(table.row(first)[1]) &&
      table.IsText(table.row(table.size() - 1).subspan(0, 2).back()) &&
      table.size() > first + 1)
    return true;
  std::vector<uint64_t> cells;
  std::vector<int64_t> rows;
  std::vector<int64_t> columns;
  for (size_t i = first; i < table.size(); ++i) {
    if (table.filled(i).empty()) continue;
    if (!IsTriple(table, i)) return false;
    rows.push_back(ParseInteger(table.row(i)[0]).value_or(-1));
    columns.push_back(ParseInteger(table.row(i)[1]).value_or(-1));
    if (std::min(rows.back(), columns.back()) < 0 ||
        std::max(rows.back(), columns.back()) > kMaxIndex)
      return false;
    cells.push_back(PairKey(static_cast<int32_t>(rows.back()),
                            static_cast<int32_t>(columns.back())));
  }
  if (cells.size() <= 3 || FindRepeat(cells) || !FindRepeat(rows) ||
      !FindRepeat(columns))
    return false;
  if (cells.size() >= kFewestRowsOfLikelyList) {
    return input.Error(
        table.line(first),
        "this may be a list of row, column and value, or a matrix of three "
        "columns; pass --format cells or --format csv");
  }
  input.Note(
      "read as a matrix of three columns; pass --format cells if it lists row, "
      "column and value");
  return false;
}

absl::StatusOr<ArrayData> ParseCellList(Input& input, const Table& table,
                                        const ReadOptions& options) {
  const auto header =
      options.header == false ? std::nullopt : FindListHeader(table);
  if (!header) {
    const size_t first =
        std::max<size_t>(FirstCellRow(table), options.header == true ? 1 : 0);
    if (first > 0 && first < table.size())
      input.Note("line ", table.line(first - 1), " was read as the header");
    return ParseTriples(input, table, first, options);
  }
  const size_t width = table.filled(header->row).size();
  if (header->columns.back() == width)
    return input.Error(table.line(header->row),
                       "this looks like a list of cells, but no column is "
                       "named value; name one so, or pass --format csv");
  input.Note("read as a list of cells",
             width > 3 ? ", from the row, the column and the value alone" : "");
  const auto selected = table.Select(input, header->row, header->columns);
  if (!selected.ok()) return selected.status();
  return ParseTriples(input, *selected, 0, options);
}

bool IsTensorList(const Table& table) {
  const Table::Row header = table.filled(0);
  return header.size() > 3 && IsOneOf(header[0], {"i"}) &&
         IsOneOf(header[1], {"j"}) && IsOneOf(header[2], {"k"}) &&
         FindValueColumn(header) + 1 == header.size();
}

absl::StatusOr<ArrayData> ParseTns(Input& input, const Table& table,
                                   const ReadOptions& options) {
  const size_t first = FirstCellRow(table);
  if (first == table.size()) return input.Error(0, "the file lists no cells");
  if (first > 0)
    input.Note("line ", table.line(first - 1), " was read as the header");
  const size_t modes = table.filled(first).size() - 1;
  std::vector<int64_t> indices;
  std::vector<double> values;
  std::vector<int64_t> lines;
  for (size_t i = first; i < table.size(); ++i) {
    const Table::Row cells = table.filled(i);
    if (cells.empty()) continue;
    if (cells.size() != modes + 1)
      return input.Error(table.line(i), "expected ", modes,
                         " indices and a value, found ", cells.size(),
                         " cells");
    for (const absl::string_view cell : cells.first(modes)) {
      indices.push_back(ParseInteger(cell).value_or(-1));
      if (indices.back() < options.index_base.value_or(0) ||
          indices.back() >= kMaxIndex)
        return input.Error(table.line(i), Quoted(cell), " is not an index");
    }
    const auto value = CellValue(input, table, i, cells.back());
    if (!value.ok()) return value.status();
    values.push_back(*value);
    lines.push_back(table.line(i));
  }

  const bool has_zero =
      std::find(indices.begin(), indices.end(), 0) != indices.end();
  const int base = has_zero ? ChooseIndexBase(input, options, 0)
                            : options.index_base.value_or(1);
  std::vector<int64_t> shape(modes, 0);
  for (size_t i = 0; i < indices.size(); ++i)
    shape[i % modes] = std::max(shape[i % modes], indices[i] - base + 1);
  const auto size = CountCells(shape, options.max_dense_cells);
  if (!size)
    return input.Error(0, "a ", absl::StrJoin(shape, " x "),
                       " tensor is above the limit of ",
                       options.max_dense_cells, " cells");
  std::vector<int64_t> offsets(values.size(), 0);
  for (size_t i = 0; i < indices.size(); ++i)
    offsets[i / modes] =
        offsets[i / modes] * shape[i % modes] + indices[i] - base;
  if (absl::Status status = RefuseRepeats(input, offsets, lines); !status.ok())
    return status;

  const bool missing = options.allow_missing && !options.unlisted_zero;
  if (missing && std::ssize(values) < *size)
    input.Note(
        "cells that are not listed are missing; pass --unlisted zero if they "
        "are zeros");
  ArrayData data;
  v1::DenseArray& dense = *data.array.mutable_dense();
  for (const int64_t length : shape)
    dense.add_shape(static_cast<int32_t>(length));
  dense.mutable_values()->Resize(
      static_cast<int>(*size),
      missing ? std::numeric_limits<double>::quiet_NaN() : 0);
  for (size_t i = 0; i < values.size(); ++i)
    dense.set_values(static_cast<int>(offsets[i]), values[i]);
  return data;
}

}  // namespace wpmm::formats
