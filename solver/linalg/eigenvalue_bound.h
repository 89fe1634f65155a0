// A proved lower bound on the smallest eigenvalue of a symmetric operator.
// Every dual bound over a set of matrices rests on this.
//
// A Ritz value errs on the unsafe side, so it only ever serves as an estimate.
// The bound comes from a full decomposition, a shifted Cholesky factorisation,
// or Lanczos from a Gaussian start, whichever is cheapest. The last is wrong
// with probability at most kFailureProbability.

#ifndef WPMM_SOLVER_LINALG_EIGENVALUE_BOUND_H_
#define WPMM_SOLVER_LINALG_EIGENVALUE_BOUND_H_

#include "solver/linalg/context.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

inline constexpr double kFailureProbability = 1e-9;

// Costs are in the units of Context::ParallelFor.
class SymmetricOperator {
 public:
  virtual ~SymmetricOperator() = default;

  virtual Index size() const = 0;
  // out = S x + keep * out.
  virtual void Apply(Context& context, VectorIn x, VectorOut out,
                     double keep) const = 0;
  virtual double ApplyCost() const = 0;
  virtual Matrix ToDense(Context& context) const = 0;
  // The cost of IsAbove, or infinity if it is out of reach. Finding out may
  // take a fraction of `rival`, the cost of doing without.
  virtual double FactorCost(Context& context, double rival) const = 0;
  // Whether S has a Cholesky factorisation, with the diagonal that
  // LoweredDiagonal gives.
  virtual bool IsAbove(Context& context, double shift) const;
};

// A diagonal less `shift`, and less the rounding of a factorisation whose
// columns have at most `length` entries.
Vector LoweredDiagonal(const Vector& diagonal, double shift, Index length);

// What IsAbove costs on a dense matrix.
double DenseCholeskyCost(Index n);

struct EigenvalueBound {
  double lower;     // Proved.
  double estimate;  // At least the true value.
};

// Works until `lower` reaches `goal`, or `estimate` shows that it cannot.
EigenvalueBound BoundSmallestEigenvalue(Context& context,
                                        const SymmetricOperator& s,
                                        double goal);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_EIGENVALUE_BOUND_H_
