// Refinement for constraints that fix the diagonal of X = V V', as in Max-Cut.
// Each row of V in turn moves to its best place on its sphere, and beyond
// (over-relaxation). The point stays feasible and never gets worse, and
// diag(C X) gives its multipliers.

#ifndef WPMM_SOLVER_REFINE_ROW_SWEEPS_H_
#define WPMM_SOLVER_REFINE_ROW_SWEEPS_H_

#include <memory>

#include "solver/blocks/psd_block.h"
#include "solver/model/refiner.h"

namespace wpmm::solver {

// Null unless the constraints lower <= A X <= upper amount to a fixed diagonal.
// `block` is the whole of the problem's unknown, and its objective is linear.
std::unique_ptr<Refiner> MakeRowSweeps(PsdBlock& block, VectorIn linear,
                                       const Sparse& a, VectorIn lower,
                                       VectorIn upper);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_ROW_SWEEPS_H_
