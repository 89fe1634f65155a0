// Finds fixed cells that no semidefinite matrix can have, without a solve.

#ifndef WPMM_SOLVER_PROBLEMS_CONTRADICTION_H_
#define WPMM_SOLVER_PROBLEMS_CONTRADICTION_H_

#include <vector>

#include "solver/linalg/sparse.h"

namespace wpmm::solver {

// Looks for a block B, all of whose cells are fixed, and a z with z'B z < 0.
// Returns z z' as multipliers of the n diagonal cells and then of `fixed`,
// which are above the diagonal; or nothing, which proves nothing.
Vector FindContradiction(Index n, double diagonal,
                         const std::vector<Triplet>& fixed);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_CONTRADICTION_H_
