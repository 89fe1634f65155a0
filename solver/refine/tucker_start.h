// A first step for denoising a whole tensor under a nuclear penalty on each
// unfolding. Where the solution has a low rank along every axis, it is a small
// core times a basis for each. The core is then a small problem of the same
// kind, the bases follow from it, and the multipliers from both.

#ifndef WPMM_SOLVER_REFINE_TUCKER_START_H_
#define WPMM_SOLVER_REFINE_TUCKER_START_H_

#include <memory>

#include "solver/model/refiner.h"

namespace wpmm::solver {

// For a dense x of this `shape`, whose objective has a plain `distance`. Null
// unless the model is of this kind, and large.
std::unique_ptr<Refiner> MakeTuckerStart(const Shape& shape, const Model& model,
                                         const WeightedDistance& distance);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_TUCKER_START_H_
