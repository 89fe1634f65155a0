// The threshold behind projections onto simplices and l1 balls.

#ifndef WPMM_SOLVER_LINALG_SIMPLEX_H_
#define WPMM_SOLVER_LINALG_SIMPLEX_H_

#include "solver/linalg/types.h"

namespace wpmm::solver {

// The t with sum_i max(values_i - t, 0) = total, for total >= 0.
double SimplexThreshold(Vector values, double total);

// max(values - t, 0), with the sum exact even where `values` dwarf `total`.
Vector ProjectOntoSimplex(VectorIn values, double total);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_SIMPLEX_H_
