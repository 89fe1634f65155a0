// ShrinkIdentityBlock: where every row sees a large block of a matrix only by
// its trace, as in a Schur complement [t I, A; A', B], the block matters only
// on the span of the columns of A, and on one direction for all the rest.

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "solver/linalg/dense.h"
#include "solver/presolve/presolve.h"

namespace wpmm::solver {
namespace {

// The block must shrink to the first share of its order, and the second share
// of A's cells be in use. Cliques suit a sparser one.
constexpr double kShrunkShare = 0.6;
constexpr double kUsedShareOfColumns = 0.25;

// The smaller matrix has the other rows first, and then those of the basis.
class ShrunkBlock final : public Step {
 public:
  ShrunkBlock(Index cone, std::vector<Index> block, std::vector<Index> others,
              Matrix basis)
      : cone_(cone),
        block_(std::move(block)),
        others_(std::move(others)),
        basis_(std::move(basis)) {}

  void Apply(Values& point) const override {
    Context context;
    Matrix& u = point.cones[cone_].u;
    Matrix small(std::ssize(others_) + basis_.cols(), u.cols());
    small.topRows(std::ssize(others_)) = u(others_, Eigen::indexing::all);
    small.bottomRows(basis_.cols()) =
        Product(context, basis_, Matrix(u(block_, Eigen::indexing::all)),
                Transpose::kLeft);
    u = std::move(small);
  }

  void Undo(Context& context, Meaning /*meaning*/,
            Values& point) const override {
    Matrix& u = point.cones[cone_].u;
    Matrix whole(others_.size() + block_.size(), u.cols());
    whole(others_, Eigen::indexing::all) = u.topRows(std::ssize(others_));
    whole(block_, Eigen::indexing::all) =
        Product(context, basis_, u.bottomRows(basis_.cols()));
    u = std::move(whole);
  }

 private:
  Index cone_;
  std::vector<Index> block_, others_;
  Matrix basis_;
};

// The most rows of the matrix that have the same data on the diagonal, and none
// between them.
std::vector<Index> FindIdentityBlock(const Program::Block& cone) {
  const Index n = cone.size;
  std::vector<std::vector<std::pair<Index, double>>> diagonal(n);
  for (const auto& [row, cell, value] : cone.data.entries) {
    if (cell % (n + 1) == 0) diagonal[cell / n].emplace_back(row, value);
  }
  std::map<std::vector<std::pair<Index, double>>, std::vector<Index>> alike;
  for (Index i = 0; i < n; ++i) alike[std::move(diagonal[i])].push_back(i);
  std::vector<Index> block;
  for (auto& [data, rows] : alike) {
    if (rows.size() > block.size()) block = std::move(rows);
  }
  std::vector<bool> within(n, false);
  for (const Index i : block) within[i] = true;
  for (const Triplet& entry : cone.data.entries) {
    const Index i = entry.column / n, j = entry.column % n;
    if (i != j && within[i] && within[j]) within[j] = false;
  }
  std::erase_if(block, [&](Index i) { return !within[i]; });
  return block;
}

std::unique_ptr<Step> Shrink(Context& context, Index k, Program& program) {
  Program::Block& cone = program.cones[k];
  const Index n = cone.size;
  std::vector<Index> block = FindIdentityBlock(cone), others;
  const Index order = std::ssize(block);
  // The place of a row in the block, or else minus one less its place outside.
  std::vector<Index> places(n, -1);
  for (Index at = 0; at < order; ++at) places[block[at]] = at;
  for (Index i = 0; i < n; ++i) {
    if (places[i] >= 0) continue;
    others.push_back(i);
    places[i] = -std::ssize(others);
  }
  const auto ends = [&](const Triplet& entry) -> std::pair<Index, Index> {
    return std::minmax(places[entry.column / n], places[entry.column % n]);
  };
  // A column of A for each row of the program and outer row of the matrix.
  std::map<std::pair<Index, Index>, Index> columns;
  std::vector<Triplet> cells;
  for (const Triplet& entry : cone.data.entries) {
    const auto [outer, inner] = ends(entry);
    if (outer >= 0 || inner < 0) continue;
    const auto column =
        columns.try_emplace({entry.row, -1 - outer}, std::ssize(columns)).first;
    if (Real(std::ssize(columns) + 1) > kShrunkShare * Real(order))
      return nullptr;
    cells.push_back({inner, column->second, entry.value});
  }
  const Index count = std::ssize(columns);
  if (count == 0 ||
      Real(std::ssize(cells)) < kUsedShareOfColumns * Real(order * count))
    return nullptr;
  Matrix a = Matrix::Zero(order, count);
  for (const auto& [i, j, value] : cells) a(i, j) = value;
  const Matrix units = a.colwise().normalized();
  Matrix basis = ExtendBasis(context, Matrix(order, 0), units);
  basis = SideBySide(context, basis,
                     ExtendBasis(context, basis, context.Uniform(order, 1)));
  const Matrix small = Product(context, basis, a, Transpose::kLeft);
  const Vector rounding = 1e-12 * a.colwise().norm();
  const Vector errors = (Product(context, basis, small) - a).colwise().norm();
  if ((errors.array() > rounding.array()).any()) return nullptr;

  const Index first = std::ssize(others), size = first + basis.cols();
  std::vector<Triplet> entries;
  for (const Triplet& entry : cone.data.entries) {
    const auto [low, high] = ends(entry);
    if (high < 0)
      entries.push_back({entry.row, (-1 - high) * size - 1 - low, entry.value});
    for (Index i = first; low == 0 && i < size; ++i)
      entries.push_back({entry.row, i * size + i, entry.value});
  }
  for (const auto& [key, column] : columns) {
    for (Index i = 0; i < basis.cols(); ++i) {
      if (std::abs(small(i, column)) <= rounding[column]) continue;
      entries.push_back(
          {key.first, key.second * size + first + i, small(i, column)});
    }
  }
  cone.size = size;
  cone.data.entries = std::move(entries);
  cone.data.Tidy(program.rows());
  return std::make_unique<ShrunkBlock>(k, std::move(block), std::move(others),
                                       std::move(basis));
}

}  // namespace

std::unique_ptr<Step> ShrinkIdentityBlock(Context& context, Program& program) {
  for (Index k = 0; k < std::ssize(program.cones); ++k) {
    const Program::Block& cone = program.cones[k];
    if (!cone.IsLargeMatrix() || cone.barrier > 0 || cone.hermitian ||
        !cone.data.outer_products.empty())
      continue;
    if (auto step = Shrink(context, k, program)) return step;
  }
  return nullptr;
}

}  // namespace wpmm::solver
