// Linear problems whose constraints make each diagonal block of X a fixed
// diagonal matrix, as in rotation averaging. The rows of V, with X = V V', are
// then orthogonal frames, and Newton's method moves them on their manifold. A
// factorisation of the cost gives the start and preconditions the steps, so
// that long chains converge as quickly as anything else (Rosen et al., 2019).

#ifndef WPMM_SOLVER_REFINE_FRAME_NEWTON_H_
#define WPMM_SOLVER_REFINE_FRAME_NEWTON_H_

#include <memory>
#include <vector>

#include "solver/blocks/psd_block.h"
#include "solver/model/refiner.h"
#include "solver/refine/pinned_cells.h"

namespace wpmm::solver {

// For a cone with a sparse layout, which is all of x, and one term: the `pins`.
// Null unless they are small blocks. Where the cost has no sparse factor or the
// rank is high, the oracle takes over, with descent on the factor.
std::unique_ptr<Refiner> MakeFrameNewton(PsdBlock& block,
                                         std::vector<PinnedCell> pins);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_FRAME_NEWTON_H_
