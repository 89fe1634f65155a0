#include "proto/formats/graph.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/match.h"
#include "proto/cpp/status_macros.h"
#include "proto/formats/arrays.h"
#include "proto/formats/edge_layout.h"
#include "proto/formats/edges.h"
#include "proto/formats/names.h"
#include "proto/formats/scanner.h"

namespace wpmm::formats {

bool IsDimacs(const Input& input) {
  Scanner scanner(input, "c#%");
  return scanner.NextLine() && scanner.Word() == "p" &&
         !scanner.Word().empty() && ParseInteger(scanner.Word()) &&
         ParseInteger(scanner.Word());
}

absl::StatusOr<GraphData> ParseDimacs(Input& input,
                                      const ReadOptions& options) {
  Scanner scanner(input, "c#%");
  if (!scanner.NextLine() || scanner.Word() != "p")
    scanner.Fail("expected a line such as \"p edge 5 7\"");
  scanner.Word();
  const int32_t vertices =
      scanner.Integer("the number of vertices", 1, kMaxIndex);
  const int32_t stated = scanner.Integer("the number of edges", 0, kMaxIndex);
  const int64_t count_line = scanner.line_number();
  EdgeList edges;
  int64_t listed = 0;
  while (scanner.NextLine()) {
    const absl::string_view kind = scanner.Word();
    if (kind == "n") continue;  // A vertex's weight has no bearing on a cut.
    if (kind != "e" && kind != "a")
      scanner.Fail("expected \"e\" or \"a\", found ", Quoted(kind));
    const int32_t source = scanner.Integer("a vertex", 1, vertices) - 1;
    const int32_t target = scanner.Integer("a vertex", 1, vertices) - 1;
    const double weight = scanner.AtLineEnd() ? 1 : scanner.Number("a weight");
    if (!std::isfinite(weight)) scanner.Fail("the weight must be finite");
    scanner.ExpectLineEnd();
    edges.Add(source, target, weight, scanner.line_number());
    ++listed;
  }
  if (!scanner.status().ok()) return scanner.status();
  auto data = edges.Finish(input, vertices, options.repeated_edges);
  if (data.ok()) data->labels.index_base = 1;
  // Files that list both directions state either count.
  if (data.ok() && data->graph.sources_size() != stated) {
    if (absl::Status status =
            CheckCount(input, count_line, "edges", stated, listed);
        !status.ok())
      return status;
  }
  return data;
}

bool IsKonect(const Input& input) {
  Scanner scanner(input, "", "%");
  return absl::StartsWith(input.bytes, "%") && scanner.NextLine() &&
         IsOneOf(scanner.Word(), {"sym", "asym", "bip"});
}

absl::StatusOr<GraphData> ParseKonect(Input& input,
                                      const ReadOptions& options) {
  Scanner top(input, "", "%");
  top.NextLine();
  const bool bipartite = IsOneOf(top.Word(), {"bip"});
  const absl::string_view kind = top.Word();
  // A second comment may state the number of edges.
  const bool counted =
      top.NextLine() && input.bytes[input.bytes.find('\n') + 1] == '%';
  const int64_t stated = counted ? ParseInteger(top.Word()).value_or(0) : 0;

  Scanner scanner(input, "%");
  std::array<std::vector<absl::string_view>, 2> sides;
  std::vector<std::pair<double, int64_t>> weights;  // With their lines.
  double total = 0;
  while (scanner.NextLine()) {
    for (const size_t side : {0, bipartite ? 1 : 0}) {
      sides[side].push_back(scanner.Word());
      if (ParseInteger(sides[side].back()).value_or(0) < 1)
        scanner.Fail("expected a vertex's number, found ",
                     Quoted(sides[side].back()));
    }
    const bool weighted =
        !scanner.AtLineEnd() && options.weight_column != "none";
    weights.emplace_back(weighted ? scanner.FiniteNumber("a weight") : 1,
                         scanner.line_number());
    total += weights.back().first;
    if (weighted && !scanner.AtLineEnd()) input.layout.ignored_columns = {3};
  }
  WPMM_RETURN_IF_ERROR(scanner.status());
  if (weights.empty()) return input.Error(0, "the file lists no edges");
  // A line may stand for several parallel edges.
  if (std::ssize(weights) < stated && total != static_cast<double>(stated))
    return CheckCount(input, 2, "edges", stated, std::ssize(weights));

  // Each side of a bipartite graph numbers its vertices from 1.
  WPMM_ASSIGN_OR_RETURN(Numbering left,
                        NumberVertices(input, sides[0], 1, options.ids));
  WPMM_ASSIGN_OR_RETURN(const Numbering right,
                        NumberVertices(input, sides[1], 1, options.ids));
  EdgeList edges;
  for (size_t k = 0; k < weights.size(); ++k) {
    edges.Add(
        left.indices[bipartite ? k : 2 * k],
        bipartite ? left.count + right.indices[k] : left.indices[2 * k + 1],
        weights[k].first, weights[k].second);
  }
  if (bipartite) {
    for (std::string& name : left.names) name = absl::StrCat("left ", name);
    for (const std::string& name : right.names)
      left.names.push_back(absl::StrCat("right ", name));
  }
  const bool parallel =
      absl::StartsWith(kind, "multi") || IsOneOf(kind, {"positive", "dynamic"});
  WPMM_ASSIGN_OR_RETURN(GraphData data,
                        edges.Finish(input, left.count + right.count,
                                     options.repeated_edges, parallel));
  data.labels.rows = std::move(left.names);
  return data;
}

bool IsAdjacencyGrid(const Table& table) {
  if (NamesEnds(table.row(0))) return false;
  const Table::Row last = table.filled(table.size() - 1);
  if (last.size() > 2 && absl::StartsWith(last[2], "{")) return false;
  if (last.size() > 3)
    return table.size() >= last.size() - 1 && table.size() <= 2 * last.size();
  if (table.row(0).size() == 3 && table.row(0)[0].empty()) return true;
  // As edges, a symmetric 3 x 3 grid with zeros on its diagonal would be odd.
  if (table.size() != 3 || table.row(0).size() != 3 ||
      table.row(1).size() != 3 || last.size() != 3)
    return false;
  for (size_t i = 0; i < 3; ++i) {
    for (size_t j = 0; j <= i; ++j) {
      if (table.Number(table.row(i)[j]) !=
          (i == j ? 0 : table.Number(table.row(j)[i])))
        return false;
    }
  }
  return true;
}

absl::StatusOr<GraphData> GraphFromAdjacency(Input& input, ArrayData matrix,
                                             const ReadOptions& options) {
  const v1::DenseArray& dense = matrix.array.dense();
  const v1::SparseMatrix& sparse = matrix.array.sparse();
  if (matrix.array.has_dense() && dense.shape_size() != 2)
    return input.Error(0, "an adjacency matrix has 2 axes, not ",
                       dense.shape_size());
  const int32_t rows =
      matrix.array.has_dense() ? dense.shape(0) : sparse.rows();
  const int32_t columns =
      matrix.array.has_dense() ? dense.shape(1) : sparse.columns();
  if (rows != columns)
    return input.Error(0,
                       "an adjacency matrix must be square, but this one is ",
                       rows, " x ", columns);
  EdgeList edges;
  for (int k = 0; k < dense.values_size(); ++k) {
    if (dense.values(k) != 0) edges.Add(k / rows, k % rows, dense.values(k), 0);
  }
  for (int k = 0; k < sparse.values_size(); ++k) {
    if (sparse.values(k) != 0)
      edges.Add(sparse.row_indices(k), sparse.column_indices(k),
                sparse.values(k), 0);
  }
  auto data = edges.Finish(input, rows, options.repeated_edges);
  if (data.ok())
    data->labels.rows =
        std::move(matrix.labels.rows.empty() ? matrix.labels.columns
                                             : matrix.labels.rows);
  return data;
}

}  // namespace wpmm::formats
