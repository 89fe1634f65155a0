#include "solver/problems/contradiction.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "solver/linalg/decompositions.h"

namespace wpmm::solver {
namespace {

// Grows the block of `seed` by rows that are not yet `taken`, and takes them.
// So blocks are disjoint, and cost no more than one decomposition in all.
std::vector<Index> GrowFixedBlock(const Matrix& cells, const Triplet& seed,
                                  std::vector<bool>& taken) {
  std::vector<Index> block = {seed.row, seed.column};
  taken[seed.row] = taken[seed.column] = true;
  for (Index i = 0; i < cells.rows(); ++i) {
    const auto is_free = [&](Index j) { return std::isnan(cells(i, j)); };
    if (taken[i] || std::ranges::any_of(block, is_free)) continue;
    block.push_back(i);
    taken[i] = true;
  }
  return block;
}

}  // namespace

Vector FindContradiction(Index n, double diagonal,
                         const std::vector<Triplet>& fixed) {
  if (fixed.empty()) return {};
  Matrix cells =
      Matrix::Constant(n, n, std::numeric_limits<double>::quiet_NaN());
  cells.diagonal().setConstant(diagonal);
  for (const auto& [i, j, value] : fixed) cells(i, j) = cells(j, i) = value;
  // Strong correlations are the likeliest to clash.
  std::vector<Triplet> seeds = fixed;
  std::ranges::stable_sort(
      seeds, {}, [](const Triplet& cell) { return -std::abs(cell.value); });
  std::vector<bool> taken(n);
  Context context;
  for (const Triplet& seed : seeds) {
    if (taken[seed.row] || taken[seed.column]) continue;
    const std::vector<Index> block = GrowFixedBlock(cells, seed, taken);
    const SymmetricEigen negated(context, -cells(block, block));
    const double rounding = 4 * Real(std::ssize(block)) * kEpsilon *
                            negated.values().lpNorm<Eigen::Infinity>();
    if (negated.values()[0] <= rounding) continue;
    Vector z = Vector::Zero(n);
    z(block) = negated.Vectors(1).col(0);
    Vector multipliers(n + std::ssize(fixed));
    multipliers.head(n) = z.cwiseAbs2();
    for (Index k = n; const Triplet& cell : fixed)
      multipliers[k++] = 2 * z[cell.row] * z[cell.column];
    return multipliers;
  }
  return {};
}

}  // namespace wpmm::solver
