// Sparse Cholesky factorisation whose cost is known before it is paid.

#ifndef WPMM_SOLVER_LINALG_SPARSE_CHOLESKY_H_
#define WPMM_SOLVER_LINALG_SPARSE_CHOLESKY_H_

#include <memory>

#include "solver/linalg/sparse.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

class SparseCholesky {
 public:
  // Orders a symmetric pattern, given with both triangles, to reduce fill.
  explicit SparseCholesky(const Pattern& pattern);
  ~SparseCholesky();

  // What the constructor costs, in the units of Context::ParallelFor.
  static double OrderingCost(const Pattern& pattern);

  // What Factor costs, and the entries of the factor.
  double cost() const { return cost_; }
  double fill() const { return fill_; }

  // Whether the matrix of `values`, less shift * I, is positive definite.
  bool Factor(VectorIn values, double shift);
  // Replaces b by the solution, after a Factor that succeeded.
  void Solve(VectorOut b) const;

 private:
  struct State;
  void CountFill();

  std::unique_ptr<State> state_;
  double cost_ = 0;
  double fill_ = 0;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_SPARSE_CHOLESKY_H_
