#include "solver/presolve/raised_matrix.h"

#include <utility>

#include "solver/linalg/disjoint_sets.h"

namespace wpmm::solver {
namespace {

// A side, 0 or 1, for each row, such that every entry off the diagonal joins
// the two. Empty if there is no such choice.
std::vector<int> SidesOfRows(const Program::Block& cone) {
  // Nodes i and n + i stand for row i on either side.
  const Index n = cone.size;
  DisjointSets sets(2 * n);
  for (const Triplet& entry : cone.data.entries) {
    const Index i = entry.column / n, j = entry.column % n;
    if (i == j) continue;
    sets.Join(i, n + j);
    sets.Join(n + i, j);
  }
  std::vector<int> sides(n);
  for (Index i = 0; i < n; ++i) {
    if (sets.Root(i) == sets.Root(n + i)) return {};
    sides[i] = sets.Root(i) < sets.Root(n + i) ? 0 : 1;
  }
  return sides;
}

}  // namespace

RaisedMatrix::RaisedMatrix(const Program::Block& cone)
    : size_(cone.size), shape_{size_, size_} {
  Vector costs = Vector::Zero(size_);
  for (const auto& [row, cell, value] : cone.data.entries) {
    const bool diagonal = cell % (size_ + 1) == 0;
    if (diagonal != (row == Program::kCost)) return;
    if (diagonal) costs[cell / size_] = value;
  }
  if (!(costs.minCoeff() > 0)) return;
  sides_ = SidesOfRows(cone);
  for (Index i = 0; i < std::ssize(sides_); ++i) {
    std::vector<Index>& side = sides_[i] == 0 ? left_ : right_;
    numbers_.push_back(std::ssize(side));
    side.push_back(i);
  }
  if (right_.empty()) return;
  shape_ = {std::ssize(left_), std::ssize(right_)};
  nuclear_ = 2 * costs[0];
  units_ = (costs[0] / costs.array()).sqrt();
}

RaisedMatrix::Place RaisedMatrix::Locate(Index cell) const {
  Index i = cell / size_, j = cell % size_;
  if (nuclear_ == 0) return {cell, j * size_ + i, 1};
  if (sides_[i] != 0) std::swap(i, j);
  const Index place = numbers_[i] * shape_[1] + numbers_[j];
  return {place, place, units_[i] * units_[j]};
}

Factors RaisedMatrix::Lift(Factors matrix) const {
  if (nuclear_ == 0) return matrix;
  Matrix u(size_, matrix.s.size());
  u(left_, Eigen::indexing::all) = matrix.u.leftCols(u.cols());
  u(right_, Eigen::indexing::all) = matrix.v.leftCols(u.cols());
  return {.u = units_.asDiagonal() * u, .s = std::move(matrix.s)};
}

Factors RaisedMatrix::Corner(Context& context, const Factors& cone) const {
  if (nuclear_ == 0) return cone;
  const Matrix root = units_.cwiseInverse().asDiagonal() *
                      cone.u.leftCols(cone.s.size()) *
                      cone.s.cwiseSqrt().asDiagonal();
  return SvdOfProduct(context, Matrix(root(left_, Eigen::indexing::all)),
                      Matrix(root(right_, Eigen::indexing::all)));
}

}  // namespace wpmm::solver
