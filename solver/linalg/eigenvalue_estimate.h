// A quick eigenvalue for step lengths. No proof may rest on it.

#ifndef WPMM_SOLVER_LINALG_EIGENVALUE_ESTIMATE_H_
#define WPMM_SOLVER_LINALG_EIGENVALUE_ESTIMATE_H_

#include "solver/linalg/context.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

// The smallest eigenvalue of a dense matrix, to about a hundredth of 1 or of
// itself. It may be too high.
double EstimateSmallestEigenvalue(Context& context, const Matrix& a);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_EIGENVALUE_ESTIMATE_H_
