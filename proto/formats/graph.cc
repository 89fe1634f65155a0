#include "proto/formats/graph.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "proto/formats/arrays.h"
#include "proto/formats/names.h"
#include "proto/formats/scanner.h"

namespace wpmm::formats {
namespace {

// The two directions of an edge may differ by the rounding of single precision.
constexpr double kSameWeightTolerance = 1e-6;

// Edges as a file lists them, before repeats are settled.
class EdgeList {
 public:
  void Reserve(size_t edges) { edges_.reserve(edges); }

  // `line` is 0 for a cell of a matrix.
  void Add(int32_t source, int32_t target, double weight, int64_t line) {
    if (source == target) {
      ++loops_;
    } else {
      edges_.push_back({source, target, weight, line});
    }
  }

  // In Gset files parallel edges add up; elsewhere they may be one edge twice.
  absl::StatusOr<GraphData> Finish(Input& input, int32_t vertices,
                                   RepeatedEdges repeated,
                                   bool parallel_edges_add = false) {
    if (loops_ > 0)
      input.Note("self-loops, dropped as no cut crosses them: ", loops_);
    std::vector<uint64_t> keys;
    keys.reserve(edges_.size());
    for (const Edge& edge : edges_)
      keys.push_back(PairKey(std::min(edge.source, edge.target),
                             std::max(edge.source, edge.target)));
    if (repeated != RepeatedEdges::kSum && FindRepeat(keys)) {
      if (absl::Status status =
              SettleRepeats(input, keys, repeated, parallel_edges_add);
          !status.ok())
        return status;
    }
    GraphData data;
    data.graph.set_vertices(vertices);
    const int count = static_cast<int>(edges_.size());
    data.graph.mutable_sources()->Reserve(count);
    data.graph.mutable_targets()->Reserve(count);
    data.graph.mutable_weights()->Reserve(count);
    for (const Edge& edge : edges_) {
      data.graph.add_sources(edge.source);
      data.graph.add_targets(edge.target);
      data.graph.add_weights(edge.weight);
    }
    return data;
  }

 private:
  struct Edge {
    int32_t source;
    int32_t target;
    double weight;
    int64_t line;
  };

  static std::string Place(const Edge& edge) {
    return edge.line > 0 ? absl::StrCat("line ", edge.line)
                         : absl::StrCat("row ", edge.source + 1, ", column ",
                                        edge.target + 1);
  }

  absl::Status SettleRepeats(Input& input, const std::vector<uint64_t>& keys,
                             RepeatedEdges repeated, bool parallel_edges_add) {
    absl::flat_hash_map<uint64_t, size_t> positions;
    std::vector<Edge> distinct;
    std::vector<bool> mirrored;
    size_t mirrors = 0;
    std::optional<std::pair<Edge, Edge>> example;
    bool weights_differ = false;
    for (size_t i = 0; i < edges_.size() && !weights_differ; ++i) {
      const Edge& edge = edges_[i];
      const auto [position, added] =
          positions.try_emplace(keys[i], distinct.size());
      if (added) {
        distinct.push_back(edge);
        mirrored.push_back(false);
        continue;
      }
      const Edge& first = distinct[position->second];
      weights_differ = std::abs(first.weight - edge.weight) >
                       kSameWeightTolerance * std::abs(edge.weight);
      if (weights_differ || !example) example = {first, edge};
      if (first.source == edge.target && !mirrored[position->second]) {
        mirrored[position->second] = true;
        ++mirrors;
      }
    }
    const bool symmetric =
        mirrors == distinct.size() && 2 * mirrors == edges_.size();
    if (!weights_differ && (symmetric || repeated == RepeatedEdges::kOnce)) {
      if (symmetric && example->first.line > 0)
        input.Note("every edge is listed in both directions, and counts once");
      edges_ = std::move(distinct);
      return absl::OkStatus();
    }
    if (parallel_edges_add && repeated == RepeatedEdges::kAuto) {
      input.Note("the weights of repeated edges were added up");
      return absl::OkStatus();
    }
    return input.Error(
        example->second.line, Place(example->first), " and ",
        Place(example->second), " give the same edge",
        weights_differ
            ? " different weights; pass --repeated-edges sum to add them up"
            : ", but not every edge is given once in each direction; pass "
              "--repeated-edges once or --repeated-edges sum");
  }

  std::vector<Edge> edges_;
  int64_t loops_ = 0;
};

// The weight after the two vertices: none, a number, or NetworkX's "{'weight':
// 2}".
absl::StatusOr<double> EdgeWeight(const Input& input, const Table& table,
                                  size_t i) {
  const Table::Row cells = table.filled(i);
  if (cells.size() < 3) return 1.0;
  absl::string_view cell = cells[2];
  if (absl::StartsWith(cell, "{")) {
    const absl::string_view attributes(
        cell.data(), cells.back().data() + cells.back().size() - cell.data());
    constexpr absl::string_view kKey = "'weight': ";
    const size_t key = attributes.find(kKey);
    if (key == absl::string_view::npos) return 1.0;
    cell = attributes.substr(key + kKey.size());
    cell = cell.substr(0, cell.find_first_of(",})"));
    cell = cell.substr(cell.find('(') + 1);  // As in "np.float64(2.0)".
  } else if (cells.size() > 3) {
    return input.Error(table.line(i),
                       "expected two vertices and a weight, found ",
                       cells.size(), " cells");
  }
  const auto weight = table.Number(cell);
  if (!weight || !std::isfinite(*weight))
    return input.Error(table.line(i), "the weight ", Quoted(cell),
                       " is not a finite number");
  return *weight;
}

// Whether row `first` is Gset's line of counts rather than an edge.
absl::StatusOr<bool> HasCountLine(Input& input, const Table& table,
                                  size_t first) {
  const Table::Row top = table.filled(first);
  const int64_t vertices =
      top.size() == 2 ? ParseInteger(top[0]).value_or(0) : 0;
  const int64_t edges =
      top.size() == 2 ? ParseInteger(top[1]).value_or(-1) : -1;
  if (vertices < 1 || edges < 0) return false;
  if (first + 1 == table.size()) return edges == 0 || vertices > 1;
  if (table.filled(first + 1).size() == 3 &&
      table.filled(table.size() - 1).size() == 3)
    return true;
  int64_t listed = 0;
  bool weighted = false;
  for (size_t i = first + 1; i < table.size(); ++i) {
    const Table::Row cells = table.filled(i);
    listed += cells.empty() ? 0 : 1;
    weighted |= cells.size() > 2;
    for (const absl::string_view cell : cells.subspan(0, 2)) {
      if (ParseInteger(cell).value_or(vertices + 1) > vertices) return false;
    }
  }
  if (weighted) return true;
  if (listed == edges) {
    input.Note("line ", table.line(first),
               " was read as the numbers of vertices and edges; pass --format "
               "edges if it is an edge");
    return true;
  }
  if (edges <= vertices) return false;
  return input.Error(table.line(first), "states ", edges,
                     " edges, but the file has ", listed,
                     "; pass --format edges if this line is an edge");
}

absl::StatusOr<GraphData> ParseGset(Input& input, const Table& table,
                                    size_t first, const ReadOptions& options) {
  const Table::Row top = table.filled(first);
  const int64_t vertices =
      top.size() == 2 ? ParseInteger(top[0]).value_or(0) : 0;
  const int64_t stated =
      top.size() == 2 ? ParseInteger(top[1]).value_or(-1) : -1;
  if (vertices < 1 || vertices >= kMaxIndex || stated < 0)
    return input.Error(table.line(first),
                       "expected the numbers of vertices and edges");
  int64_t listed = 0;
  bool has_zero = false;
  for (size_t i = first + 1; i < table.size(); ++i) {
    listed += table.filled(i).empty() ? 0 : 1;
    for (const absl::string_view cell : table.row(i).subspan(0, 2))
      has_zero |= !cell.empty() && cell[0] == '0' && ParseInteger(cell) == 0;
  }
  if (absl::Status status =
          CheckCount(input, table.line(first), "edges", stated, listed);
      !status.ok())
    return status;
  const int base = options.index_base.value_or(has_zero ? 0 : 1);
  if (base == 0) input.Note("vertices were read as numbered from 0");

  EdgeList edges;
  edges.Reserve(listed);
  size_t width = 0;
  for (size_t i = first + 1; i < table.size(); ++i) {
    const Table::Row cells = table.filled(i);
    if (cells.empty()) continue;
    if (width == 0) width = std::max<size_t>(cells.size(), 2);
    if (cells.size() < width)
      return input.Error(table.line(i), "has ", cells.size(),
                         " cells, but an edge here takes ", width);
    std::array<int32_t, 2> ends{};
    for (size_t end = 0; end < 2; ++end) {
      const int64_t vertex = ParseInteger(cells[end]).value_or(-1);
      if (vertex < base || vertex >= vertices + base) {
        return input.Error(table.line(i), "the vertex ", Quoted(cells[end]),
                           " is not from ", base, " to ", vertices + base - 1);
      }
      ends[end] = static_cast<int32_t>(vertex - base);
    }
    const auto weight = EdgeWeight(input, table, i);
    if (!weight.ok()) return weight.status();
    edges.Add(ends[0], ends[1], *weight, table.line(i));
  }
  return edges.Finish(input, static_cast<int32_t>(vertices),
                      options.repeated_edges, /*parallel_edges_add=*/true);
}

// The columns of the two vertices and, if there is one, of the weight; empty
// unless the row names them.
std::vector<size_t> NamedEdgeColumns(Table::Row header) {
  std::vector<size_t> columns = {
      FindColumn(header, {"source", "src", "from", "node1", "vertex1", "tail"}),
      FindColumn(header, {"target", "dst", "to", "node2", "vertex2", "head"}),
      FindColumn(header, {"weight", "w", "value"})};
  if (columns[0] == header.size() || columns[1] == header.size()) return {};
  // The last of just three columns is the weight, whatever its name.
  if (columns[2] == header.size()) columns.pop_back();
  if (columns.size() == 2 && header.size() == 3 && columns[0] + columns[1] == 1)
    columns.push_back(2);
  return columns;
}

bool IsEdgeHeader(const Table& table, size_t i) {
  const Table::Row cells = table.filled(i);
  if (cells.size() < 2 || !table.IsText(cells[0]) || !table.IsText(cells[1]))
    return false;
  if (cells.size() > 2)
    return table.IsText(cells[2]) && !absl::StartsWith(cells[2], "{");

  // Two words above nothing but numbers.
  for (size_t j = i + 1; j < table.size(); ++j) {
    if (!table.filled(j).empty() && !ParseInteger(table.row(j)[0]))
      return false;
  }
  return i + 1 < table.size();
}

absl::StatusOr<GraphData> ParseEdgeList(Input& input, const Table& table,
                                        size_t first,
                                        const ReadOptions& options) {
  std::vector<absl::string_view> mentions;
  std::array<int64_t, 4> rows_by_width{};
  int64_t line_with_empty_weight = 0;
  for (size_t i = first; i < table.size(); ++i) {
    ++rows_by_width[std::min<size_t>(table.filled(i).size(), 3)];
    if (table.filled(i).size() == 2 && table.row(i).size() > 2)
      line_with_empty_weight = table.line(i);
    for (const absl::string_view cell : table.filled(i).subspan(0, 2)) {
      if (cell.empty())
        return input.Error(table.line(i), "a vertex is missing");
      mentions.push_back(cell);
    }
  }
  if (mentions.empty()) return input.Error(0, "the file lists no vertices");
  if (rows_by_width[3] > 0 && line_with_empty_weight > 0)
    return input.Error(line_with_empty_weight, "the weight is empty");
  if (rows_by_width[3] > 0 && rows_by_width[2] > 0)
    input.Note("edges without a weight, which weigh 1: ", rows_by_width[2]);
  if (rows_by_width[1] > 0)
    input.Note("lines with a single name, read as a vertex: ",
               rows_by_width[1]);
  const int base = options.index_base.value_or(GuessIndexBase(mentions));
  Numbering numbering = NumberMentions(mentions, base);
  input.Note("read as a list of edges among ", numbering.count,
             numbering.names.empty()
                 ? absl::StrCat(" vertices numbered from ", base)
                 : " named vertices");
  NoteSimilarNames(input, numbering.names);
  EdgeList edges;
  auto vertex = numbering.indices.begin();
  for (size_t i = first; i < table.size(); ++i) {
    // A vertex alone on its line has no edge.
    const size_t ends = std::min<size_t>(table.filled(i).size(), 2);
    const auto weight = EdgeWeight(input, table, i);
    if (!weight.ok()) return weight.status();
    if (ends == 2) edges.Add(vertex[0], vertex[1], *weight, table.line(i));
    vertex += static_cast<int>(ends);
  }
  auto data = edges.Finish(input, numbering.count, options.repeated_edges);
  if (!data.ok()) return data;
  for (auto i = static_cast<int32_t>(numbering.names.size());
       i < numbering.count; ++i)
    numbering.names.push_back(absl::StrCat(i + base));
  data->labels.rows = std::move(numbering.names);
  return data;
}

}  // namespace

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
  // Files that list both directions state either count.
  if (data.ok() && data->graph.sources_size() != stated) {
    if (absl::Status status =
            CheckCount(input, count_line, "edges", stated, listed);
        !status.ok())
      return status;
  }
  return data;
}

bool IsAdjacencyGrid(const Table& table) {
  if (!NamedEdgeColumns(table.row(0)).empty()) return false;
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

absl::StatusOr<GraphData> ParseEdges(Input& input, const Table& table,
                                     const ReadOptions& options) {
  size_t first = 0;
  while (first + 1 < table.size() && table.filled(first).empty()) ++first;
  // Words above a header, or above numbered vertices, are a title.
  const auto is_title = [&](size_t i) {
    const Table::Row cells = table.filled(i);
    if (cells.empty()) return true;
    if (!NamedEdgeColumns(cells).empty() || !table.IsText(cells[0]) ||
        (cells.size() > 2 && absl::StartsWith(cells[2], "{")))
      return false;
    size_t next = i + 1;
    while (next + 1 < table.size() && table.filled(next).empty()) ++next;
    return cells.size() > 3 ||
           (cells.size() == 1 && IsEdgeHeader(table, next) &&
            table.filled(next).size() > 2);
  };
  for (; first + 1 < table.size() && first < 8 && options.header != false &&
         is_title(first);
       ++first) {
    if (!table.filled(first).empty())
      input.Note("line ", table.line(first), " was skipped as a title");
  }
  const std::vector<size_t> columns = NamedEdgeColumns(table.filled(first));
  if (!columns.empty() && options.header != false) {
    const auto selected = table.Select(input, first, columns);
    if (!selected.ok()) return selected.status();
    if (columns.size() < table.filled(first).size())
      input.Note(
          columns.size() == 2
              ? "no column is named weight, so every edge weighs 1"
              : "columns other than the vertices and the weight were ignored");
    return ParseEdgeList(input, *selected, 0, options);
  }
  if (options.header.value_or(IsEdgeHeader(table, first))) {
    input.Note("line ", table.line(first), " was read as the header");
    if (++first == table.size())
      return input.Error(0, "the file lists no vertices");
  }
  const auto counted = options.format == Format::kAuto
                           ? HasCountLine(input, table, first)
                           : options.format == Format::kGset;
  if (!counted.ok()) return counted.status();
  return *counted ? ParseGset(input, table, first, options)
                  : ParseEdgeList(input, table, first, options);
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
