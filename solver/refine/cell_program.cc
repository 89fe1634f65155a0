#include "solver/refine/cell_program.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace wpmm::solver {
namespace {

// Each costs a row as much as a few neighbours do.
constexpr Index kMostVectors = 8;

void ListNeighbours(CellProgram& program) {
  Pattern& pattern = program.neighbours;
  pattern.columns = std::ssize(program.diagonal);
  pattern.starts.assign(pattern.columns + 1, 0);
  for (const CellProgram::Cell& edge : program.edges) {
    ++pattern.starts[edge.row + 1];
    ++pattern.starts[edge.column + 1];
  }
  std::partial_sum(pattern.starts.begin(), pattern.starts.end(),
                   pattern.starts.begin());
  pattern.indices.resize(2 * program.edges.size());
  program.edge_of.resize(pattern.indices.size());
  std::vector<int64_t> next = pattern.starts;
  for (int32_t e = 0; const CellProgram::Cell& edge : program.edges) {
    for (const auto& [i, j] :
         {std::pair(edge.row, edge.column), {edge.column, edge.row}}) {
      pattern.indices[next[i]] = j;
      program.edge_of[next[i]++] = e;
    }
    ++e;
  }
}

bool HoldsEachRow(const CellProgram& program) {
  return std::ranges::all_of(program.diagonal, [&](const auto& cell) {
    if (program.trace_constraint >= 0) {
      return cell.constraint == program.trace_constraint &&
             cell.coefficient * program.trace > 0;
    }
    return cell.constraint < 0 ? cell.cost > 0
                               : cell.lower == cell.upper && cell.lower > 0;
  });
}

}  // namespace

std::optional<CellProgram> CellProgram::Of(const Layout& layout,
                                           const Matrix& kernel,
                                           VectorIn linear, const Sparse& a,
                                           VectorIn lower, VectorIn upper) {
  const Index probes = layout.size() - layout.cell_count();
  if (a.pattern.size() > layout.cell_count() || layout.complete() ||
      probes + kernel.cols() > kMostVectors) {
    return std::nullopt;
  }
  CellProgram program;
  std::vector<Cell> cells;
  cells.reserve(layout.cell_count());
  layout.ForEachCell([&](Index i, Index j, Index k, double weight) {
    cells.push_back({.row = static_cast<int32_t>(i),
                     .column = static_cast<int32_t>(j),
                     .coefficient = weight,
                     .cost = linear[k] / weight});
  });
  for (int32_t r = 0; r < a.pattern.rows(); ++r) {
    const Index count = a.pattern.starts[r + 1] - a.pattern.starts[r];
    if (count == layout.rows() && lower[r] == upper[r]) {
      program.trace_constraint = r;
      program.trace = lower[r];
    } else if (count > 1 || (count == 0 && (lower[r] > 0 || upper[r] < 0))) {
      return std::nullopt;
    }
    for (Index k = a.pattern.starts[r]; k < a.pattern.starts[r + 1]; ++k) {
      if (a.pattern.indices[k] >= layout.cell_count() || a.values[k] == 0)
        return std::nullopt;
      Cell& cell = cells[a.pattern.indices[k]];
      if (std::exchange(cell.constraint, r) >= 0) return std::nullopt;
      cell.coefficient *= a.values[k];
      if (count > 1) continue;
      cell.lower = lower[r] / cell.coefficient;
      cell.upper = upper[r] / cell.coefficient;
      if (cell.coefficient < 0) std::swap(cell.lower, cell.upper);
    }
  }
  for (const Cell& cell : cells)
    (cell.row == cell.column ? program.diagonal : program.edges)
        .push_back(cell);
  if (!HoldsEachRow(program)) return std::nullopt;
  ListNeighbours(program);
  program.vectors.resize(layout.rows(), probes + kernel.cols());
  if (probes > 0) program.vectors.leftCols(probes) = layout.Probes();
  if (kernel.cols() > 0) program.vectors.rightCols(kernel.cols()) = kernel;
  program.prices = linear.tail(probes);
  return program;
}

}  // namespace wpmm::solver
