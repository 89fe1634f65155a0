// The weighting W of a term's residual in the penalty (rho / 2) r' W r. It
// scales the rows of A without changing the units of anything reported.

#ifndef WPMM_SOLVER_MODEL_METRIC_H_
#define WPMM_SOLVER_MODEL_METRIC_H_

#include <memory>
#include <vector>

#include "solver/linalg/sparse.h"
#include "solver/linalg/sparse_cholesky.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

// W gives every row of A unit length. Where a sparse factorisation is cheap, it
// also makes the equality rows orthonormal, so that convergence does not depend
// on how those were written. Other rows stay uncoupled, as a box's prox needs.
class Metric {
 public:
  Metric(const Sparse& a, const std::vector<bool>& is_equality);

  // r = W r.
  void Apply(VectorOut r) const;
  // The inverse length of each row.
  const Vector& row_scales() const { return scales_; }

 private:
  // Columns in many rows would fill the factor, so they enter as an update of
  // low rank instead: W = B^-1 - correction' * correction.
  void AddCrowdedColumns(const Matrix& update);

  Vector scales_;
  Matrix correction_;
  std::unique_ptr<SparseCholesky> coupling_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_MODEL_METRIC_H_
