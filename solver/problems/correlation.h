// The nearest correlation matrix, with weights, fixed cells and a floor under
// its eigenvalues.

#ifndef WPMM_SOLVER_PROBLEMS_CORRELATION_H_
#define WPMM_SOLVER_PROBLEMS_CORRELATION_H_

#include <vector>

#include "absl/status/statusor.h"
#include "solver/linalg/sparse.h"
#include "solver/model/problem.h"

namespace wpmm::solver {

// The array of a solution that lists the cells that moved most, the furthest
// first: a row, a column, the target's value and the answer's in each row.
inline constexpr char kMovedCells[] = "moved";

struct CorrelationFit {
  Matrix target;               // Symmetric.
  Matrix weights;              // Symmetric and nonnegative; empty for ones.
  std::vector<Triplet> fixed;  // Distinct cells above the diagonal.
  double min_eigenvalue = 0;   // In [0, 1).
};

// The solution's `x` has an exact diagonal, and its figures are those of `x`.
absl::StatusOr<Problem> NearestCorrelation(CorrelationFit fit,
                                           const Options& options);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_CORRELATION_H_
