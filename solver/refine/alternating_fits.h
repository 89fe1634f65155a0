// Refinement for completion under a nuclear penalty. For X = L R', that penalty
// is the least value of (|L|^2 + |R|^2) / 2, so with either factor fixed, each
// row of the other is a small ridge regression (alternating least squares).

#ifndef WPMM_SOLVER_REFINE_ALTERNATING_FITS_H_
#define WPMM_SOLVER_REFINE_ALTERNATING_FITS_H_

#include <memory>

#include "solver/blocks/low_rank_block.h"
#include "solver/model/refiner.h"

namespace wpmm::solver {

// For a sparse `block` with a penalty, where `distance` is all else there is.
std::unique_ptr<Refiner> MakeAlternatingFits(LowRankBlock& block,
                                             const WeightedDistance& distance);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_ALTERNATING_FITS_H_
