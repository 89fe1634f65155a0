// For linear problems under a DistanceProgram, such as maximum variance
// unfolding. They are as ill-conditioned as a long, thin frame of bars, but
// have a low rank and a sparse graph. So Newton's method on V minimises a
// smoothed augmented Lagrangian, preconditioned by a factorisation of the
// frame's stiffness.

#ifndef WPMM_SOLVER_REFINE_DISTANCE_NEWTON_H_
#define WPMM_SOLVER_REFINE_DISTANCE_NEWTON_H_

#include <memory>

#include "solver/blocks/psd_block.h"
#include "solver/model/refiner.h"

namespace wpmm::solver {

// For a cone `block` that is all of x, with lower <= A view <= upper. Null
// unless that is a large DistanceProgram. Where the factorisation is dear or
// the steps stall, the oracle takes over, with descent on the factor.
std::unique_ptr<Refiner> MakeDistanceNewton(PsdBlock& block, const Sparse& a,
                                            VectorIn lower, VectorIn upper);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_DISTANCE_NEWTON_H_
