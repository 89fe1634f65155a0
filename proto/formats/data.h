// What the readers return, and the choices that settle an ambiguous file.

#ifndef WPMM_PROTO_FORMATS_DATA_H_
#define WPMM_PROTO_FORMATS_DATA_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "wpmm/v1/array.pb.h"
#include "wpmm/v1/problem.pb.h"

namespace wpmm::formats {

// The most cells to which a list of cells, or factors, are expanded (8 GiB).
inline constexpr int64_t kMaxDenseCells = int64_t{1} << 30;

enum class Format { kAuto, kCsv, kCells, kTns, kGset, kEdges, kDimacs };
enum class RepeatedEdges { kAuto, kSum, kOnce };

// Whatever is left unset is worked out from the file. Messages name these by
// their command-line flags.
struct ReadOptions {
  // Of a text file without a signature.
  Format format = Format::kAuto;
  std::optional<bool> header;
  std::optional<bool> row_labels;
  std::optional<char> decimal_mark;
  // The index of the first row or vertex in a list of cells or edges.
  std::optional<int> index_base;
  RepeatedEdges repeated_edges = RepeatedEdges::kAuto;
  // The array to take from an .npz or .mat file that holds several.
  std::string variable;
  // Empty and NaN cells, and those that a list leaves out, are missing.
  // Otherwise the former are errors and the latter zero.
  bool allow_missing = false;
  // Cells that a list leaves out are zero even so.
  bool unlisted_zero = false;
  // Rows and columns stand for the same things.
  bool square = false;
  // A list of cells that would unpack to more than this is refused.
  int64_t max_dense_cells = kMaxDenseCells;
};

// Names from the file; either list may be empty. A graph's vertices are rows.
struct Labels {
  std::vector<std::string> rows;
  std::vector<std::string> columns;
};

struct ArrayData {
  v1::Array array;
  Labels labels;
};

struct GraphData {
  v1::MaxCutProblem graph;
  Labels labels;
};

}  // namespace wpmm::formats

#endif  // WPMM_PROTO_FORMATS_DATA_H_
