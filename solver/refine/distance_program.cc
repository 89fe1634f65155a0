#include "solver/refine/distance_program.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace wpmm::solver {
namespace {

// Appends u as row `k` and returns the sign, if the cells, in the order of a
// view, are those of u u' or its negative. Else returns 0.
double AppendRoot(const std::vector<Triplet>& cells, Index k,
                  std::vector<Triplet>& roots) {
  if (cells.empty() || cells[0].row != cells[0].column) return 0;
  const auto [i, unused, square] = cells[0];
  const double sign = std::copysign(1.0, square);
  const double root = std::sqrt(std::abs(square));
  roots.push_back({k, i, root});
  if (cells.size() == 1) return sign;
  if (cells.size() != 3 || cells[1].row != i ||
      cells[2].row != cells[1].column || cells[2].column != cells[2].row) {
    return 0;
  }
  const double other = sign * cells[1].value / root;
  roots.push_back({k, cells[2].row, other});
  return std::abs(sign * cells[2].value - other * other) <=
                 1e-12 * other * other
             ? sign
             : 0;
}

Pattern GraphOf(const Sparse& b) {
  std::vector<Triplet> cells;
  const Pattern& bars = b.pattern;
  for (Index i = 0; i < bars.columns; ++i) cells.push_back({i, i, 1});
  bars.ForEach([&](Index k, Index i, Index /*at*/) {
    for (Index l = bars.starts[k]; l < bars.starts[k + 1]; ++l)
      cells.push_back({i, bars.indices[l], 1});
  });
  return Sparse::FromTriplets(bars.columns, bars.columns, cells).pattern;
}

// With a full block for each cell.
Pattern Blown(const Pattern& graph, Index width) {
  Pattern pattern;
  pattern.columns = graph.columns * width;
  for (Index row = 0; row < pattern.columns; ++row) {
    for (Index k = graph.starts[row / width]; k < graph.starts[row / width + 1];
         ++k) {
      for (Index c = 0; c < width; ++c)
        pattern.indices.push_back(
            static_cast<int32_t>(graph.indices[k] * width + c));
    }
    pattern.starts.push_back(pattern.size());
  }
  return pattern;
}

}  // namespace

std::optional<DistanceProgram> DistanceProgram::Of(const Layout& layout,
                                                   const Sparse& a,
                                                   VectorIn lower,
                                                   VectorIn upper) {
  const Index count = a.pattern.rows();
  if (layout.complete() || a.pattern.size() <= 2 * count ||
      a.pattern.size() > 3 * count)
    return std::nullopt;
  std::vector<Triplet> by_position;
  layout.ForEachCell([&](Index i, Index j, Index /*k*/, double weight) {
    by_position.push_back({i, j, 1 / weight});
  });
  DistanceProgram program{
      .units = Vector(count), .lower = lower, .upper = upper};
  std::vector<Triplet> roots, cells;
  for (Index k = 0; k < count; ++k) {
    cells.clear();
    for (Index l = a.pattern.starts[k]; l < a.pattern.starts[k + 1]; ++l) {
      if (a.pattern.indices[l] >= layout.cell_count() || a.values[l] == 0)
        return std::nullopt;
      cells.push_back(by_position[a.pattern.indices[l]]);
      cells.back().value *= a.values[l];
    }
    // Presolve leaves the row of a kernel empty.
    if (cells.empty() && lower[k] <= 0 && upper[k] >= 0) {
      program.units[k] = 1;
      program.lower[k] = -(program.upper[k] = kInfinity);
      continue;
    }
    const double sign = AppendRoot(cells, k, roots);
    if (sign == 0) return std::nullopt;
    const double side = std::min(std::abs(lower[k]), std::abs(upper[k]));
    program.units[k] = sign * (side > 0 && side < kInfinity ? side : 1);
    program.lower[k] /= program.units[k];
    program.upper[k] /= program.units[k];
    if (sign < 0) std::swap(program.lower[k], program.upper[k]);
  }
  for (Triplet& root : roots)
    root.value /= std::sqrt(std::abs(program.units[root.row]));
  program.b = Sparse::FromTriplets(count, layout.rows(), roots);
  program.b_transposed = program.b.Transposed();
  return program;
}

Stiffness::Stiffness(const DistanceProgram& program, Index width)
    : b_(program.b),
      width_(width),
      graph_(GraphOf(b_)),
      pattern_(Blown(graph_, width)),
      values_(pattern_.size()),
      factor_(pattern_) {}

bool Stiffness::Factor(Context& context, const Vector& floors,
                       const Vector& tensions, const Vector& bends,
                       const Matrix& bars) {
  const auto block = [&](Index i, Index j) {
    const Index first = graph_.starts[i];
    return AsMatrix(&values_[first * width_ * width_], width_,
                    (graph_.starts[i + 1] - first) * width_)
        .middleCols((graph_.Find(i, j) - first) * width_, width_);
  };
  values_.setZero();
  for (Index i = 0; i < floors.size(); ++i)
    block(i, i).diagonal().setConstant(floors[i]);
  const Pattern& ends = b_.pattern;
  Matrix own(width_, width_);
  for (Index k = 0; k < ends.rows(); ++k) {
    own.noalias() = bars.row(k).transpose() * bars.row(k);
    own *= bends[k];
    own.diagonal().array() += tensions[k];
    for (Index p = ends.starts[k]; p < ends.starts[k + 1]; ++p) {
      for (Index q = ends.starts[k]; q < ends.starts[k + 1]; ++q)
        block(ends.indices[p], ends.indices[q]) +=
            b_.values[p] * b_.values[q] * own;
    }
  }
  // Rounding must not make it indefinite.
  for (Index i = 0; i < floors.size(); ++i) block(i, i).diagonal() *= 1 + 1e-13;
  return factor_.Factor(context, values_, 0);
}

Matrix Stiffness::Times(Context& context, const Matrix& d) const {
  Matrix out(d.rows(), d.cols());
  SparseTimesVector(context, pattern_, values_, Flat(d), Flat(out));
  return out;
}

}  // namespace wpmm::solver
