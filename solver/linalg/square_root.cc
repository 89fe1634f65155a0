#include "solver/linalg/square_root.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "solver/linalg/dense.h"
#include "solver/linalg/lapack.h"

namespace wpmm::solver {
namespace {

// What a covariance that was computed in double precision may be off by.
constexpr double kIndefinite = 1e-9;
// Up to this size, or from this share of its cells, a matrix is factored
// densely, with the pivoting that shows its rank.
constexpr Index kLargestPivoted = 200;
constexpr double kPivotedShare = 0.1;

// A pivot, of a matrix with a unit diagonal, that is the rounding of a zero.
double LostPivot(Index n) { return std::min(8 * Real(n) * kEpsilon, 1e-11); }

// Both add the rows of a root, numbered from 0, and return their number or -1.
Index DenseRoot(Index n, const std::vector<Triplet>& cells,
                std::vector<Triplet>& root) {
  Matrix p = Matrix::Zero(n, n);
  for (const auto& [i, j, value] : cells) p(i, j) = value;
  Matrix r = p;
  const int size = BlasInt(n);
  const double least = LostPivot(n);
  std::vector<int> order(n);
  Vector work(2 * n);
  int rank = 0;
  int info = 0;
  LAPACK_dpstrf("L", &size, r.data(), &size, order.data(), &rank, &least,
                work.data(), &info);
  Matrix rows = Matrix::Zero(rank, n);
  for (Index i = 0; i < rank; ++i) {
    for (Index j = i; j < n; ++j) {
      root.push_back({i, order[j] - 1, rows(i, order[j] - 1) = r(i, j)});
    }
  }
  Context context;
  const bool fits =
      rank == n ||
      (Gram(context, rows, Transpose::kLeft) - p).lpNorm<Eigen::Infinity>() <=
          kIndefinite * Real(n);
  return fits ? rank : -1;
}

Index SparseRoot(Index n, const std::vector<Triplet>& cells,
                 std::vector<Triplet>& root) {
  std::vector<Eigen::Triplet<double, Index>> listed;
  listed.reserve(cells.size());
  for (const auto& [i, j, value] : cells) listed.emplace_back(i, j, value);
  Eigen::SparseMatrix<double> p(n, n);
  p.setFromTriplets(listed.begin(), listed.end());
  Eigen::SimplicialLLT<Eigen::SparseMatrix<double>> factor;
  // A singular matrix needs its rounding added to the diagonal.
  for (const double shift : {0.0, 1e-15, 1e-13}) {
    factor.setShift(shift).compute(p);
    if (factor.info() != Eigen::Success) continue;
    const Eigen::SparseMatrix<double> l = factor.matrixL();
    Index rank = 0;
    for (Index k = 0; k < n; ++k) {
      if (l.col(k).squaredNorm() <= LostPivot(n)) continue;
      for (Eigen::SparseMatrix<double>::InnerIterator cell(l, k); cell;
           ++cell) {
        root.push_back({rank, factor.permutationPinv().indices()[cell.row()],
                        cell.value()});
      }
      ++rank;
    }
    return rank;
  }
  return -1;
}

}  // namespace

// Each connected part of p is factored by itself.
std::optional<Sparse> SquareRoot(const Sparse& p) {
  const Pattern& pattern = p.pattern;
  Vector roots = Vector::Zero(pattern.rows());
  pattern.ForEach([&](Index i, Index j, Index k) {
    if (i == j) roots[i] = std::sqrt(p.values[k]);
  });
  std::vector<Index> places(pattern.rows(), -1), members;
  std::vector<Triplet> entries, cells, root;
  Index rows = 0;
  for (Index first = 0; first < pattern.rows(); ++first) {
    if (places[first] >= 0 ||
        pattern.starts[first] == pattern.starts[first + 1])
      continue;
    members = {first};
    places[first] = 0;
    cells.clear();
    for (Index at = 0; at < std::ssize(members); ++at) {
      const Index i = members[at];
      if (!(roots[i] > 0)) return std::nullopt;
      for (Index k = pattern.starts[i]; k < pattern.starts[i + 1]; ++k) {
        const Index j = pattern.indices[k];
        if (places[j] < 0) {
          places[j] = std::ssize(members);
          members.push_back(j);
        }
        cells.push_back({at, places[j], p.values[k] / roots[i] / roots[j]});
      }
    }
    const Index n = std::ssize(members);
    root.assign(n == 1 ? 1 : 0, {0, 0, 1});
    const bool pivoted = n <= kLargestPivoted ||
                         Real(std::ssize(cells)) > kPivotedShare * Real(n * n);
    const Index rank =
        n == 1 ? 1 : (pivoted ? DenseRoot : SparseRoot)(n, cells, root);
    if (rank < 0) return std::nullopt;
    for (const auto& [row, at, value] : root) {
      if (value != 0)
        entries.push_back(
            {rows + row, members[at], value * roots[members[at]]});
    }
    rows += rank;
  }
  return Sparse::FromTriplets(rows, pattern.rows(), entries);
}

}  // namespace wpmm::solver
