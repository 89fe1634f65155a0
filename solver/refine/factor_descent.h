// Refinement for any linear problem in X = V V': some L-BFGS steps on V for the
// augmented Lagrangian, each with the exact line search on a quartic. It stays
// idle while the oracle steps alone make good progress.

#ifndef WPMM_SOLVER_REFINE_FACTOR_DESCENT_H_
#define WPMM_SOLVER_REFINE_FACTOR_DESCENT_H_

#include <memory>

#include "solver/blocks/psd_block.h"
#include "solver/model/refiner.h"

namespace wpmm::solver {

// For a cone `block` whose view starts at `offset` in the problem's. The
// objective is linear and there is one term. Other blocks, and y, stay fixed.
std::unique_ptr<Refiner> MakeFactorDescent(PsdBlock& block, Index offset);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_FACTOR_DESCENT_H_
