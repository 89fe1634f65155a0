// The semidefinite matrix with some fixed cells that is nearest to a given one,
// by a semismooth Newton method on the multipliers (Qi and Sun, 2006). It takes
// a handful of decompositions, all but the last in single precision, and works
// with the smaller side of each spectrum.

#ifndef WPMM_SOLVER_REFINE_DUAL_NEWTON_H_
#define WPMM_SOLVER_REFINE_DUAL_NEWTON_H_

#include <memory>
#include <vector>

#include "solver/blocks/psd_block.h"
#include "solver/model/refiner.h"
#include "solver/refine/pinned_cells.h"

namespace wpmm::solver {

// For a cone with a complete layout, whose objective is the uniform `distance`
// and whose one term is the `pins`. Null where the oracle is as quick.
std::unique_ptr<Refiner> MakeDualNewton(PsdBlock& block,
                                        const WeightedDistance& distance,
                                        std::vector<PinnedCell> pins);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_DUAL_NEWTON_H_
