// A quicker proof that a symmetric operator's eigenvalues are above a goal,
// given the eigenvectors that lie near it. Lanczos then runs on the rest of the
// space, where it has the gap to the next eigenvalue to work with.

#ifndef WPMM_SOLVER_LINALG_DEFLATION_H_
#define WPMM_SOLVER_LINALG_DEFLATION_H_

#include <optional>

#include "solver/linalg/eigenvalue_bound.h"

namespace wpmm::solver {

// `basis` is orthonormal, and `image` is S times it. Empty unless the goal is
// proved or refuted.
std::optional<EigenvalueBound> BoundByDeflation(Context& context,
                                                const SymmetricOperator& s,
                                                const Matrix& basis,
                                                Matrix image, double goal);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_DEFLATION_H_
